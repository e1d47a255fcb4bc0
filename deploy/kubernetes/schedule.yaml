# The operator has no schedule of its own, so a CronJob submits the DaskJob anew each night:
#   kubectl create configmap influence-job --from-file deploy/kubernetes/daskjob.yaml
#   kubectl apply -f deploy/kubernetes/schedule.yaml
# A job that still runs is replaced, and the new one goes on from its checkpoints.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: influence
spec:
  schedule: "0 2 * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      template:
        spec:
          serviceAccountName: influence-submitter
          restartPolicy: OnFailure
          containers:
            - name: submit
              # Any image with kubectl will do; match your cluster's version.
              image: rancher/kubectl:v1.33.0
              command: [kubectl, replace, --force, --cascade=foreground, -f, /job/daskjob.yaml]
              volumeMounts:
                - {name: job, mountPath: /job}
          volumes:
            - name: job
              configMap: {name: influence-job}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: influence-submitter
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: influence-submitter
rules:
  - apiGroups: [kubernetes.dask.org]
    resources: [daskjobs]
    verbs: [create, delete, get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: influence-submitter
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: influence-submitter}
subjects:
  - {kind: ServiceAccount, name: influence-submitter}
