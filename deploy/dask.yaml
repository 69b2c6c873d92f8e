# Workers for graphs with placement="cluster". It needs Dask's Kubernetes operator, and an image
# that was built with EXTRAS=cluster. docs/cluster.md has the steps.
#
# Once it is applied, the operator heeds no change but to `replicas`. For any other, such as a new
# image, first run: kubectl delete daskcluster traceless-dask --cascade=foreground
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: traceless-dask
spec:
  scheduler:
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: &pod
        runAsNonRoot: true
        runAsUser: 10001 # the replicas' user, who alone may read the snapshots
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: scheduler
          image: traceless
          command: [dask, scheduler, --no-dashboard]
          ports:
            - {name: tcp-comm, containerPort: 8786}
            - {name: http-dashboard, containerPort: 8787} # /health and /metrics
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 512Mi}
          readinessProbe:
            httpGet: {port: http-dashboard, path: /health}
          securityContext: &container
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: traceless-dask
        dask.org/component: scheduler
      ports:
        - {name: tcp-comm, port: 8786, targetPort: tcp-comm}
        - {name: http-dashboard, port: 8787, targetPort: http-dashboard}
  worker:
    replicas: 3 # do not autoscale: each change makes every worker read its shards again
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: *pod
      containers:
        - name: worker
          image: traceless
          # The operator sets DASK_SCHEDULER_ADDRESS and DASK_WORKER_NAME. To remove a worker, it asks
          # the scheduler for that name. Shards may take 80% of the memory limit.
          command: [dask, worker, --no-nanny, --no-dashboard, --nthreads, "1"]
          args: [--name, "$(DASK_WORKER_NAME)", --memory-limit, 8GiB]
          resources:
            requests: {cpu: "1", memory: 8Gi}
            limits: {memory: 8Gi}
          securityContext: *container
          volumeMounts:
            - {name: snapshots, mountPath: /data, readOnly: true}
      volumes:
        - name: snapshots
          persistentVolumeClaim: {claimName: traceless-snapshots, readOnly: true}
---
# Whoever can reach Dask can run any code in it. Only its own pods, the replicas and the operator may.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: traceless-dask
spec:
  podSelector:
    matchLabels:
      dask.org/cluster-name: traceless-dask
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              dask.org/cluster-name: traceless-dask
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: traceless
              app.kubernetes.io/component: replica
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: dask-operator
