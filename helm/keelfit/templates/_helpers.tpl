{{- define "keelfit.name" -}}
{{- ternary .Release.Name (printf "%s-keelfit" .Release.Name) (contains "keelfit" .Release.Name) | trunc 50 | trimSuffix "-" -}}
{{- end }}

{{- define "keelfit.host" -}}
{{ include "keelfit.name" . }}.{{ .Release.Namespace }}.svc
{{- end }}

{{- define "keelfit.image" -}}
{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
{{- end }}

{{- define "keelfit.tokenSecret" -}}
{{ .Values.auth.existingSecret | default (printf "%s-token" (include "keelfit.name" .)) }}
{{- end }}

{{- define "keelfit.tlsSecret" -}}
{{ .Values.tls.existingSecret | default (printf "%s-tls" (include "keelfit.name" .)) }}
{{- end }}

{{- define "keelfit.dataVolume" -}}
{{ .Values.data.volume | default (dict "persistentVolumeClaim" (dict "claimName" (printf "%s-data" (include "keelfit.name" .)))) | toYaml }}
{{- end }}

{{- define "keelfit.stateClaim" -}}
{{ .Values.state.existingClaim | default (printf "%s-state" (include "keelfit.name" .)) }}
{{- end }}

{{- define "keelfit.securityContext" -}}
{{ merge (deepCopy (.Values.podSecurityContext | default dict)) (dict "runAsNonRoot" true "seccompProfile" (dict "type" "RuntimeDefault")) | toYaml }}
{{- end }}

{{/* For pods that mount the data. They are members of the fsGroup, which prepare-volumes.yaml applies. */}}
{{- define "keelfit.dataSecurityContext" -}}
{{- $security := include "keelfit.securityContext" . | fromYaml }}
{{- if and (hasKey $security "fsGroup") (not .Values.data.applyFsGroup) }}
{{- $groups := append ($security.supplementalGroups | default list) $security.fsGroup }}
{{- $security = set (omit $security "fsGroup" "fsGroupChangePolicy") "supplementalGroups" $groups }}
{{- end -}}
{{ toYaml $security }}
{{- end }}

{{- define "keelfit.coordinatorLabels" -}}
app.kubernetes.io/name: keelfit
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/component: coordinator
{{- end }}

{{/* The coordinator puts these on every worker. */}}
{{- define "keelfit.workerLabels" -}}
app.kubernetes.io/name: keelfit
app.kubernetes.io/component: worker
{{- end }}

{{/* Takes the context and a suffix for the name. */}}
{{- define "keelfit.metadata" -}}
{{- $ := index . 0 -}}
name: {{ include "keelfit.name" $ }}{{ index . 1 }}
namespace: {{ $.Release.Namespace | quote }}
labels:
  {{- include "keelfit.coordinatorLabels" $ | nindent 2 }}
  app.kubernetes.io/version: {{ $.Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ $.Release.Service }}
{{- end }}

{{/* Takes the context and a list of variables, and gives them as JSON after those that the AWS SDK needs. */}}
{{- define "keelfit.env" -}}
{{- $s3 := (index . 0).Values.s3 -}}
{{- $env := list -}}
{{- range $name, $value := dict "AWS_ENDPOINT_URL" $s3.endpoint "AWS_REGION" $s3.region -}}
{{- if $value }}{{ $env = append $env (dict "name" $name "value" $value) }}{{ end -}}
{{- end -}}
{{- range $name := ternary (list) (list "AWS_ACCESS_KEY_ID" "AWS_SECRET_ACCESS_KEY") (empty $s3.existingSecret) -}}
{{- $env = append $env (dict "name" $name "valueFrom" (dict "secretKeyRef" (dict "name" $s3.existingSecret "key" $name))) -}}
{{- end -}}
{{ concat $env (index . 1) | default list | toJson }}
{{- end }}
