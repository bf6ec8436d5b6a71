# kubectl apply -k deploy/kubernetes. docs/deploying.md has the image and the two secrets that it needs.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [gateway.yaml, dispatch.yaml, flow.yaml, haulage.yaml, openpit.yaml, underground.yaml, water.yaml, network.yaml]
images:
  - {name: headframe, newTag: "0.1.0"}  # Add newName, for your own registry.
