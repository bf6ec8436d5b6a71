# Only gateways may call services. Anything in the cluster may scrape them.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: services}
spec:
  podSelector:
    matchLabels: {app: headframe, part: service}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app: headframe, part: gateway}
      ports: [{port: 50051}]
    - ports: [{port: 9464}]
