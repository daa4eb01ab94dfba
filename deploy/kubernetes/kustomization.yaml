# Create the two secrets that docs/cluster.md describes, name your image here, and run: kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ambit.yaml
  - spicedb.yaml
images:
  - name: ambit
    newName: registry.example.com/ambit
    newTag: latest
