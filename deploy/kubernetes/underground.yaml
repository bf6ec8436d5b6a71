apiVersion: apps/v1
kind: Deployment
metadata: {name: underground}
spec:
  selector:
    matchLabels: {app: headframe, service: underground}
  template:
    metadata:
      labels: {app: headframe, part: service, service: underground}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 330
      securityContext: {runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: underground
          image: headframe
          args: [serve, underground, --drain-seconds=300]
          env:
            - {name: HEADFRAME_SERVICE_SECRET, valueFrom: {secretKeyRef: {name: headframe, key: service-secret}}}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9464}
          startupProbe: {grpc: {port: 50051}, periodSeconds: 2, failureThreshold: 150}
          readinessProbe: {grpc: {port: 50051}, periodSeconds: 5, timeoutSeconds: 5}
          livenessProbe: {tcpSocket: {port: grpc}, periodSeconds: 20}
          resources:  # The limit holds two workers at their 4 GB cap, and the server.
            requests: {cpu: "2", memory: 2Gi}
            limits: {cpu: "4", memory: 10Gi}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: scratch, mountPath: /home/headframe, subPath: home}
            - {name: scratch, mountPath: /tmp, subPath: tmp}
      volumes:
        - {name: scratch, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata: {name: underground}
spec:
  clusterIP: None  # Its name then lists every pod, and the gateways choose among them.
  selector: {app: headframe, service: underground}
  ports: [{name: grpc, port: 50051}]
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: underground}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: underground}
  minReplicas: 1
  maxReplicas: 8
  metrics:
    - {type: Resource, resource: {name: cpu, target: {type: Utilization, averageUtilization: 70}}}
  behavior:
    scaleDown: {stabilizationWindowSeconds: 1800}  # A job on a pod that is removed starts again.
