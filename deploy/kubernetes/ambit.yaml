apiVersion: apps/v1
kind: Deployment
metadata:
  name: ambit
spec:
  replicas: 2
  selector:
    matchLabels: {app: ambit}
  template:
    metadata:
      labels: {app: ambit}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      automountServiceAccountToken: false
      # Kubernetes would otherwise add variables named after the services, which both programs take for settings.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 35
      containers:
        - name: ambit
          image: ambit
          envFrom:
            - secretRef: {name: ambit}
          env:
            - {name: AMBIT_SPICEDB_ENDPOINT, value: "spicedb:50051"}
            - {name: AMBIT_SPICEDB_CA, value: /tls/ca.crt}
            - {name: AMBIT_METRICS_LISTEN, value: ":9090"}
          ports:
            - {name: http, containerPort: 3003}
            - {name: metrics, containerPort: 9090}
          # A node answers only once it has migrated the database.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 900
          livenessProbe:
            httpGet: {path: /healthz, port: http}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          lifecycle:
            # Time for the service to stop sending requests here.
            preStop:
              sleep: {seconds: 5}
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: spicedb-ca, mountPath: /tls, readOnly: true}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: scratch, emptyDir: {}}
        - name: spicedb-ca
          secret:
            secretName: spicedb-tls
            items: [{key: ca.crt, path: ca.crt}]
---
apiVersion: v1
kind: Service
metadata:
  name: ambit
spec:
  selector: {app: ambit}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: ambit
spec:
  minAvailable: 1
  selector:
    matchLabels: {app: ambit}
