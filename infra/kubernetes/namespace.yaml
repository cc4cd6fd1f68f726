apiVersion: v1
kind: Namespace
metadata:
  name: swarmcast
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
# Nothing reaches a pod unless another policy allows it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: closed
spec:
  podSelector: {}
  policyTypes: [Ingress]
