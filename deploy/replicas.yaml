# The snapshots: all that the replicas share. The file system must support POSIX locks, and
# user 10001 must be able to write to it: on such a volume Kubernetes skips fsGroup by default.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: traceless-snapshots
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 100Gi
---
# Headless, so that Envoy sees each replica's own address.
apiVersion: v1
kind: Service
metadata:
  name: traceless-replicas
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: traceless
    app.kubernetes.io/component: replica
  ports:
    - {name: grpc, port: 50051}
    - {name: metrics, port: 9090}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: traceless-replicas
spec:
  replicas: 3
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: traceless
      app.kubernetes.io/component: replica
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # they would be named TRACELESS_*, as the server's options are
      terminationGracePeriodSeconds: 45 # the pause before stopping, TRACELESS_GRACE, and 5 more
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: *labels
      containers:
        - name: traceless
          image: traceless
          env:
            - {name: TRACELESS_WORKERS, value: "2"}
            - {name: TRACELESS_MEMORY_LIMIT, value: 6GiB}
            - {name: TRACELESS_TEMP_DIR, value: /scratch}
            - {name: TRACELESS_MAX_UPLOAD, value: 20GiB}
            - {name: TRACELESS_GRACE, value: "30"}
            - {name: TRACELESS_METRICS_LISTEN, value: "0.0.0.0:9090"}
            - {name: TRACELESS_LOG_JSON, value: "true"}
            # - {name: TRACELESS_DASK, value: "tcp://traceless-dask-scheduler:8786"}
            - name: TRACELESS_ADMIN_TOKEN
              valueFrom:
                secretKeyRef: {name: traceless-tokens, key: admin}
            - name: TRACELESS_QUERY_TOKEN
              valueFrom:
                secretKeyRef: {name: traceless-tokens, key: query}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9090}
          # Shared memory counts towards the limit. docs/deployment.md has the formula.
          resources:
            requests: {cpu: "2", memory: 8Gi}
            limits: {memory: 8Gi}
          startupProbe:
            grpc: {port: 50051}
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 60
          readinessProbe:
            grpc: {port: 50051}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe: # a restart would not mend the shared volume
            grpc: {port: 50051, service: liveness}
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 6
          lifecycle:
            preStop:
              sleep: {seconds: 10} # until Envoy has seen the address leave DNS
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: snapshots, mountPath: /data}
            - {name: shared-memory, mountPath: /dev/shm}
            - {name: scratch, mountPath: /scratch}
      volumes:
        - name: snapshots
          persistentVolumeClaim: {claimName: traceless-snapshots}
        - name: shared-memory
          emptyDir: {medium: Memory, sizeLimit: 6400Mi}
        # Uploads, the builder's files and spools. They have no names, so the kubelet would not count
        # them against an emptyDir's sizeLimit, and they could fill the node's disk.
        - name: scratch
          ephemeral:
            volumeClaimTemplate:
              spec:
                accessModes: [ReadWriteOnce]
                resources:
                  requests: {storage: 50Gi}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: traceless-replicas
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: traceless
      app.kubernetes.io/component: replica
