apiVersion: apps/v1
kind: Deployment
metadata:
  name: tocsin-worker
spec:
  replicas: 2 # more than kafka.partitions would stand by
  # Workers of two versions, or with two settings files, must not overlap. Events wait in Kafka.
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: tocsin, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: tocsin, app.kubernetes.io/component: worker}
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
        - {name: scratch, emptyDir: {}}
      containers:
        - name: worker
          image: tocsin:0.1.0
          args: [serve, --config, /etc/tocsin/tocsin.toml, --metrics, "0.0.0.0:9464"]
          ports: [{name: metrics, containerPort: 9464}]
          volumeMounts:
            - {name: settings, mountPath: /etc/tocsin, readOnly: true}
            - {name: scratch, mountPath: /tmp}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          envFrom: [{secretRef: {name: tocsin-worker, optional: true}}]
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 2Gi}
          # A new pod compiles the statistics, which is slow on a small share of a core.
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 30
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            timeoutSeconds: 5
---
# Gives Prometheus an address for each worker, the stalled ones included.
apiVersion: v1
kind: Service
metadata:
  name: tocsin-worker
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: tocsin, app.kubernetes.io/component: worker}
  ports: [{name: metrics, port: 9464, targetPort: metrics}]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tocsin-worker
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: tocsin, app.kubernetes.io/component: worker}
