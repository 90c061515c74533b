# Only for senders that speak MLLP. They show certificates, since a Service may hide their addresses.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tocsin-listener
spec:
  replicas: 2 # it keeps no state
  selector:
    matchLabels: {app.kubernetes.io/name: tocsin, app.kubernetes.io/component: listener}
  template:
    metadata:
      labels: {app.kubernetes.io/name: tocsin, app.kubernetes.io/component: listener}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      volumes:
        - {name: settings, configMap: {name: tocsin}}
        - {name: tls, secret: {secretName: tocsin-listener-tls}}
        - {name: scratch, emptyDir: {}}
      containers:
        - name: listener
          image: tocsin:0.1.0
          args: [listen, --config, /etc/tocsin/tocsin.toml, --metrics, "0.0.0.0:9465"]
          ports: [{name: mllp, containerPort: 2575}, {name: metrics, containerPort: 9465}]
          volumeMounts:
            - {name: settings, mountPath: /etc/tocsin, readOnly: true}
            - {name: tls, mountPath: /etc/tocsin-tls, readOnly: true}
            - {name: scratch, mountPath: /tmp}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          envFrom: [{secretRef: {name: tocsin-listener, optional: true}}]
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 1Gi}
          # The port opens once Kafka is known to work. Each later probe would log a failed handshake.
          startupProbe:
            tcpSocket: {port: mllp}
            periodSeconds: 5
            failureThreshold: 24
---
apiVersion: v1
kind: Service
metadata:
  name: tocsin-listener
spec:
  selector: {app.kubernetes.io/name: tocsin, app.kubernetes.io/component: listener}
  ports: [{name: mllp, port: 2575, targetPort: mllp}]
---
# Gives Prometheus an address for each listener, those that cannot start included.
apiVersion: v1
kind: Service
metadata:
  name: tocsin-listener-metrics
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: tocsin, app.kubernetes.io/component: listener}
  ports: [{name: metrics, port: 9465, targetPort: metrics}]
