{{- /*
A new disk belongs to root. fsGroup has the kubelet give it to a group, but with it every other volume of the pod, file by
file. So only this pod has one, and it mounts nothing of the user's. A coordinator that starts before it is restarted.
*/}}
{{- $state := include "keelfit.stateClaim" . }}
{{- $claims := dict }}
{{- if ne $state (dig "persistentVolumeClaim" "claimName" "" (.Values.data.volume | default dict)) }}{{ $_ := set $claims "state" $state }}{{ end }}
{{- if not .Values.data.volume }}{{ $_ := set $claims "data" (printf "%s-data" (include "keelfit.name" .)) }}{{ end }}
{{- if and $claims (hasKey (.Values.podSecurityContext | default dict) "fsGroup") (not .Values.data.applyFsGroup) }}
{{- $pod := include "keelfit.preparingPod" (list . $claims) }}
apiVersion: batch/v1
kind: Job
metadata:
  {{- /* A Job's template cannot change. */}}
  {{- include "keelfit.metadata" (list . (printf "-volumes-%s" (sha256sum $pod | trunc 4))) | nindent 2 }}
spec:
  template:
    {{- $pod | nindent 4 }}
{{- end }}

{{- define "keelfit.preparingPod" -}}
{{- $ := index . 0 }}
{{- $claims := index . 1 -}}
metadata:
  labels: {app.kubernetes.io/name: keelfit, app.kubernetes.io/component: volumes}
  # A mesh's sidecar would keep it from ending.
  annotations: {sidecar.istio.io/inject: "false", linkerd.io/inject: disabled}
spec:
  restartPolicy: Never
  automountServiceAccountToken: false
  serviceAccountName: {{ include "keelfit.name" $ }}-worker
  securityContext:
    {{- include "keelfit.securityContext" $ | nindent 4 }}
  {{- range $field, $value := merge (dict "imagePullSecrets" $.Values.imagePullSecrets) (pick $.Values.coordinator "tolerations" "priorityClassName") }}
  {{- with $value }}
  {{ $field }}: {{ toJson . }}
  {{- end }}
  {{- end }}
  # A disk is attached to one node at a time.
  affinity:
    podAffinity:
      requiredDuringSchedulingIgnoredDuringExecution:
        - topologyKey: kubernetes.io/hostname
          labelSelector:
            matchLabels: {{- include "keelfit.coordinatorLabels" $ | nindent 14 }}
  containers:
    - name: volumes
      image: {{ include "keelfit.image" $ | quote }}
      imagePullPolicy: {{ $.Values.image.pullPolicy }}
      command: [sh, -c, exit]
      resources:
        requests: {cpu: 10m, memory: 32Mi}
        limits: {cpu: 100m, memory: 32Mi}
      securityContext:
        allowPrivilegeEscalation: false
        readOnlyRootFilesystem: true
        capabilities: {drop: [ALL]}
      volumeMounts:
        {{- range $role, $_ := $claims }}
        - {name: {{ $role }}, mountPath: /tmp/{{ $role }}}
        {{- end }}
  volumes:
    {{- range $role, $claim := $claims }}
    - {name: {{ $role }}, persistentVolumeClaim: {claimName: {{ $claim }}}}
    {{- end }}
{{- end }}
