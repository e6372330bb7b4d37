apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "keelfit.metadata" (list . "") | nindent 2 }}
  {{- with .Values.coordinator.serviceAccountAnnotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
---
# It has no rights, and workers mount no token for it.
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "keelfit.metadata" (list . "-worker") | nindent 2 }}
  {{- with .Values.workers.serviceAccountAnnotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
automountServiceAccountToken: false
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "keelfit.metadata" (list . "") | nindent 2 }}
rules:
  # It creates, patches and deletes them on behalf of gRPC clients.
  - {apiGroups: [keelfit.dev], resources: [trainingjobs], verbs: [get, list, watch, create, patch, delete]}
  - {apiGroups: [keelfit.dev], resources: [trainingjobs/status], verbs: [update]}
  - {apiGroups: [batch], resources: [jobs], verbs: [get, list, watch, create, patch, delete]}
  # It deletes a worker that has stopped answering.
  - {apiGroups: [""], resources: [pods], verbs: [list, watch, delete]}
  - {apiGroups: [""], resources: [pods/log], verbs: [get]}
  # Each job's credential. It can read no Secret.
  - {apiGroups: [""], resources: [secrets], verbs: [create, delete]}
  # That a pod is over quota shows only in its Job's events.
  - {apiGroups: [""], resources: [events], verbs: [list, create]}
  {{- if not (and .Values.cluster.cores .Values.cluster.memory) }}
  - {apiGroups: [""], resources: [resourcequotas], verbs: [list]}
  {{- end }}
  - {apiGroups: [coordination.k8s.io], resources: [leases], verbs: [create]}
  - {apiGroups: [coordination.k8s.io], resources: [leases], resourceNames: [keelfit-coordinator], verbs: [get, update]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "keelfit.metadata" (list . "") | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ include "keelfit.name" . }}}
subjects:
  - {kind: ServiceAccount, name: {{ include "keelfit.name" . }}, namespace: {{ .Release.Namespace | quote }}}
{{- if and .Values.cluster.listNodes (not (and .Values.cluster.cores .Values.cluster.memory)) }}
{{- $name := printf "%s.%s" (include "keelfit.name" .) .Release.Namespace }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ $name }}
rules:
  - {apiGroups: [""], resources: [nodes], verbs: [list]}
  {{- if ne (toString .Values.cluster.listPods) "false" }}
  - {apiGroups: [""], resources: [pods], verbs: [list]}
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ $name }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: {{ $name }}}
subjects:
  - {kind: ServiceAccount, name: {{ include "keelfit.name" . }}, namespace: {{ .Release.Namespace | quote }}}
{{- end }}
