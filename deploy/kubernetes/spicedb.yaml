apiVersion: apps/v1
kind: Deployment
metadata:
  name: spicedb
spec:
  replicas: 1
  selector:
    matchLabels: {app: spicedb}
  template:
    metadata:
      labels: {app: spicedb}
    spec:
      automountServiceAccountToken: false
      # Kubernetes would otherwise add variables named after the services, which both programs take for settings.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        seccompProfile: {type: RuntimeDefault}
      initContainers:
        - name: migrate
          image: authzed/spicedb:v1.56.2
          args: [datastore, migrate, head, --datastore-engine=postgres]
          env:
            - name: SPICEDB_DATASTORE_CONN_URI
              valueFrom: {secretKeyRef: {name: ambit, key: SPICEDB_DATASTORE_CONN_URI}}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      containers:
        - name: spicedb
          image: authzed/spicedb:v1.56.2
          args:
            - serve
            - --datastore-engine=postgres
            - --grpc-tls-cert-path=/tls/tls.crt
            - --grpc-tls-key-path=/tls/tls.key
            - --telemetry-endpoint=
            - --skip-release-check
          env:
            - name: SPICEDB_DATASTORE_CONN_URI
              valueFrom: {secretKeyRef: {name: ambit, key: SPICEDB_DATASTORE_CONN_URI}}
            - name: SPICEDB_GRPC_PRESHARED_KEY
              valueFrom: {secretKeyRef: {name: ambit, key: AMBIT_SPICEDB_TOKEN}}
          ports:
            - {name: grpc, containerPort: 50051}
          readinessProbe:
            tcpSocket: {port: grpc}
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: spicedb-tls}
---
apiVersion: v1
kind: Service
metadata:
  name: spicedb
spec:
  selector: {app: spicedb}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
