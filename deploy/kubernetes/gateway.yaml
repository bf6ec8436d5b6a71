apiVersion: apps/v1
kind: Deployment
metadata: {name: gateway}
spec:
  selector:
    matchLabels: {app: headframe, part: gateway}
  template:
    metadata:
      labels: {app: headframe, part: gateway}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 330
      securityContext: {runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: gateway
          image: headframe
          args:
            - serve
            - gateway
            - --metrics-port=9464
            - --drain-seconds=300
            - --retention-days=365
            - --tls-cert=/tls/tls.crt
            - --tls-key=/tls/tls.key
            - --replica=dispatch=dns:dispatch:50051
            - --replica=flow=dns:flow:50051
            - --replica=haulage=dns:haulage:50051
            - --replica=openpit=dns:openpit:50051
            - --replica=underground=dns:underground:50051
            - --replica=water=dns:water:50051
          env:  # A pod's id is its host name. The others take over the jobs of one that goes.
            - {name: HEADFRAME_STORE, valueFrom: {secretKeyRef: {name: headframe, key: store}}}
            - {name: HEADFRAME_SERVICE_SECRET, valueFrom: {secretKeyRef: {name: headframe, key: service-secret}}}
          ports:
            - {name: https, containerPort: 8080}
            - {name: grpc, containerPort: 50050}
            - {name: metrics, containerPort: 9464}
          # Not /readyz: one service being down must not take every gateway out of use.
          startupProbe: {httpGet: {path: /healthz, port: https, scheme: HTTPS}, periodSeconds: 2, failureThreshold: 60}
          readinessProbe: {httpGet: {path: /healthz, port: https, scheme: HTTPS}, periodSeconds: 5, timeoutSeconds: 5}
          livenessProbe: {httpGet: {path: /healthz, port: https, scheme: HTTPS}, periodSeconds: 20, timeoutSeconds: 10}
          lifecycle:  # Until the Service has stopped sending callers here.
            preStop: {exec: {command: [sleep, "5"]}}
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {cpu: "2", memory: 4Gi}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - {name: tls, secret: {secretName: headframe-tls}}
---
apiVersion: v1
kind: Service
metadata: {name: gateway}
spec:
  selector: {app: headframe, part: gateway}
  ports:
    - {name: https, port: 8080}
    - {name: grpc, port: 50050}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: gateway}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: gateway}
  minReplicas: 2
  maxReplicas: 4
  metrics:
    - {type: Resource, resource: {name: cpu, target: {type: Utilization, averageUtilization: 80}}}
  behavior:
    scaleDown: {stabilizationWindowSeconds: 1800}  # The jobs of a gateway that is removed start again.
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: gateway}
spec:
  minAvailable: 1
  selector:
    matchLabels: {app: headframe, part: gateway}
