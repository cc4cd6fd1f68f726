# The champion learns from the new readings in data/raw/, and the service follows by itself.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: update
spec:
  schedule: "0 1 * * *"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: 3600
  jobTemplate:
    spec:
      # Refused readings fail the job, and would be refused again. The next day's run catches up.
      backoffLimit: 0
      activeDeadlineSeconds: 3600
      template:
        metadata:
          labels: {app: update}
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            runAsGroup: 10001
            fsGroup: 10001
            fsGroupChangePolicy: OnRootMismatch
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: update
              image: swarmcast:0.1.0
              workingDir: /volume/project
              args: [swarmcast, update]
              envFrom:
                - configMapRef: {name: swarmcast}
              resources:
                requests: {cpu: "1", memory: 12Gi}
                limits: {memory: 12Gi}
              securityContext:
                allowPrivilegeEscalation: false
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: project, mountPath: /volume}
          volumes:
            - name: project
              persistentVolumeClaim: {claimName: project}
