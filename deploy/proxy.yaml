# Clients connect to traceless:50051.
apiVersion: v1
kind: Service
metadata:
  name: traceless
spec:
  selector:
    app.kubernetes.io/name: traceless
    app.kubernetes.io/component: proxy
  ports:
    - {name: grpc, port: 50051}
---
# Every Envoy builds the same ring from the same addresses, so they need not talk to each other.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: traceless-proxy
spec:
  replicas: 2
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: traceless
      app.kubernetes.io/component: proxy
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        runAsUser: 101
        runAsGroup: 101
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: envoy
          image: envoyproxy/envoy:v1.40.0
          command: [envoy, --config-path, /etc/envoy/envoy.yaml, --concurrency, "2", --disable-hot-restart]
          args: [--drain-strategy, immediate, --drain-time-s, "25"]
          ports:
            - {name: grpc, containerPort: 50051}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 1Gi}
          readinessProbe: # answered by a replica, through Envoy
            grpc: {port: 50051}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            tcpSocket: {port: 50051}
            initialDelaySeconds: 20
          lifecycle:
            preStop:
              # Envoy drops its streams at SIGTERM. So wait until the Service has let go of this pod,
              # tell clients to move, and give their streams time to end. The image has no curl.
              exec:
                command:
                  - bash
                  - -c
                  - |
                    sleep 5
                    exec 3<>/dev/tcp/127.0.0.1/9901
                    printf 'POST /drain_listeners?graceful HTTP/1.1\r\nHost: envoy\r\nContent-Length: 0\r\n\r\n' >&3
                    sleep 25
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/envoy, readOnly: true}
      volumes:
        - name: config
          configMap: {name: traceless-envoy}
