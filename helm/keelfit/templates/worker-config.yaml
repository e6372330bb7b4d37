apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "keelfit.metadata" (list . "-workers") | nindent 2 }}
data:
  workers.yaml: |
    image: {{ include "keelfit.image" . | quote }}
    imagePullPolicy: {{ .Values.image.pullPolicy }}
    imagePullSecrets: {{ toJson .Values.imagePullSecrets }}
    coordinator: {{ include "keelfit.host" . }}:7411
    {{- if .Values.tls.enabled }}
    tlsCa: /etc/keelfit/tls/ca.crt
    {{- end }}
    dataVolume: {{- include "keelfit.dataVolume" . | nindent 6 }}
    {{- with .Values.data.subPath }}
    dataSubPath: {{ quote . }}
    {{- end }}
    {{- with .Values.workers.scratchSize }}
    scratchSize: {{ quote . }}
    {{- end }}
    {{- with .Values.workers.scratchRequest }}
    scratchRequest: {{ quote . }}
    {{- end }}
    serviceAccountName: {{ include "keelfit.name" . }}-worker
    podSecurityContext: {{ include "keelfit.dataSecurityContext" . | fromYaml | toJson }}
    env: {{ include "keelfit.env" (list . .Values.workers.env) }}
    envFrom: {{ toJson .Values.workers.envFrom }}
    pod: {{ toJson .Values.workers.pod }}
