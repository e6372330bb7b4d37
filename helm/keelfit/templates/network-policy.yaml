{{- if .Values.networkPolicy.enabled -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "keelfit.metadata" (list . "") | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "keelfit.coordinatorLabels" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 7411}]
      from:
        - podSelector:
            matchLabels: {{- include "keelfit.workerLabels" . | nindent 14 }}
        {{- with .Values.networkPolicy.clients }}{{ toYaml . | nindent 8 }}{{ end }}
    {{- with .Values.networkPolicy.monitoring }}
    - ports: [{port: 7412}]
      from: {{- toYaml . | nindent 8 }}
    {{- end }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "keelfit.metadata" (list . "-workers") | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "keelfit.workerLabels" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  egress:
    - ports: [{port: 7411}]
      to:
        - podSelector:
            matchLabels: {{- include "keelfit.coordinatorLabels" . | nindent 14 }}
    {{- /* A policy sees the pod's port, which for OpenShift's DNS is 5353. */}}
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}, {port: 5353, protocol: UDP}, {port: 5353, protocol: TCP}]
    {{- if .Values.s3.allow }}
    {{- /* Port 80 is where a node hands out a role's credentials. */}}
    {{- $port := regexFind ":[0-9]+" .Values.s3.endpoint | trimPrefix ":" }}
    - ports: [{port: 443}, {port: 80}{{ with $port }}, {port: {{ . }}}{{ end }}]
    {{- end }}
    {{- with .Values.networkPolicy.workerEgress }}{{ toYaml . | nindent 4 }}{{ end }}
{{- end }}
