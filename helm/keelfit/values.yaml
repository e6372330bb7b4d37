image:
  # Build it from deploy/Dockerfile, and push it where your nodes can pull it.
  repository: keelfit
  # By default the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# What jobs share. Where one is not given, it comes from the namespace's ResourceQuota, or else from the nodes.
cluster:
  cores: null
  memory: null
  # Lets the coordinator list nodes, which takes a ClusterRole. None is made if both sizes are given.
  listNodes: true
  # Lets it list every namespace's pods too, to see what they leave free. Their specs may hold what you would not show it.
  listPods: true

# The data root. Workers mount it read-only, so every node that runs one must be able to.
data:
  # Any volume source, such as {persistentVolumeClaim: {claimName: lake}} or {nfs: {server: nas, path: /data}}.
  # Without one, the chart makes a claim, which it keeps when it is uninstalled.
  volume: {}
  subPath: ""
  # Whether the coordinator mounts it read-only too. Jobs then cannot use spec.output.path.
  readOnly: false
  # Lets the kubelet give every file of your own volume to podSecurityContext.fsGroup, and make it writable by that group.
  applyFsGroup: false
  size: 20Gi
  storageClass: null
  accessModes: [ReadWriteMany]

s3:
  # The prefixes that jobs may read and write, such as s3://lake/tables. With none, no job can use object storage.
  allow: []
  # For a server other than AWS's.
  endpoint: ""
  region: ""
  # A Secret with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. For a role instead, annotate both service accounts.
  existingSecret: ""

# Jobs' records, checkpoints and outputs. The claim is kept when the chart is uninstalled.
state:
  existingClaim: ""
  size: 10Gi
  storageClass: null

auth:
  # A Secret with the key `token`. Without one, the chart makes a token and keeps it through upgrades.
  existingSecret: ""
  # A Secret with the key tokens.yaml: more tokens, each with a name and a role. Changes need no restart.
  tokensSecret: ""

tls:
  enabled: true
  # A Secret with tls.crt, tls.key and ca.crt, good for SERVICE.NAMESPACE.svc. Without one, the chart makes a
  # certificate for ten years and keeps it through upgrades.
  existingSecret: ""
  # More host names for the certificate that it makes.
  extraNames: []

service:
  type: ClusterIP
  annotations: {}

# For the coordinator and for workers. The user must be able to read the data.
podSecurityContext:
  runAsUser: 1000
  runAsGroup: 1000
  # The group that gets the state volume, and the data volume if the chart claims it. Your own volume is left as it is.
  fsGroup: 1000
  fsGroupChangePolicy: OnRootMismatch

coordinator:
  # Each running job's solver takes a thread here, and its model takes memory.
  resources:
    requests: { cpu: 500m, memory: 1Gi }
    limits: { cpu: "2", memory: 4Gi }
  logLevel: info
  # More flags for `keelfit coordinator`.
  args: []
  env: []
  envFrom: []
  podAnnotations: {}
  serviceAccountAnnotations: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""

workers:
  # The most that a worker may keep in its scratch volume. Gzip files are decoded there.
  scratchSize: null
  # The disk that each worker asks its node for, or by default 1Gi. Under pressure, those that use more are evicted first.
  scratchRequest: null
  env: []
  envFrom: []
  serviceAccountAnnotations: {}
  # Defaults for each job's spec.cluster.pod.
  pod: {}

networkPolicy:
  # Workers can be reached by nobody, and can reach only the coordinator, DNS, and with s3.allow the ports of S3.
  enabled: true
  # Who may call the coordinator, as NetworkPolicy peers. kubectl port-forward needs no entry.
  clients:
    - podSelector: {}
  # Who may read its metrics.
  monitoring:
    - namespaceSelector: {}
  # More egress rules for workers.
  workerEgress: []

serviceMonitor:
  # It needs the Prometheus operator.
  enabled: false
  interval: 30s
  labels: {}
