apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: swarmcast
resources: [namespace.yaml, project.yaml, service.yaml, daily.yaml, retrain.yaml, prune.yaml, ray.yaml]
images:
  - name: swarmcast
    # Where you pushed the image of infra/images/swarmcast.Dockerfile.
    newName: registry.example/swarmcast
