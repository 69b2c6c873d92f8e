# kubectl apply -k deploy, after the steps in docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - replicas.yaml
  - proxy.yaml
  # - dask.yaml # read its first lines before you change the image
configMapGenerator:
  - name: traceless-envoy
    files: [envoy.yaml]
images:
  - name: traceless
    newName: traceless # where you pushed the image
    newTag: 0.3.0
