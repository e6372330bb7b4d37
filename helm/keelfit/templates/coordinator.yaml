{{- $own := .Values.coordinator -}}
{{- $scheme := ternary "HTTPS" "HTTP" .Values.tls.enabled -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "keelfit.metadata" (list . "") | nindent 2 }}
spec:
  replicas: 1
  # Two pods cannot share the state volume. Workers keep their data in the gap.
  strategy: {type: Recreate}
  selector:
    matchLabels: {{- include "keelfit.coordinatorLabels" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "keelfit.coordinatorLabels" . | nindent 8 }}
      annotations:
        {{- /* It reads both only when it starts. */}}
        keelfit.dev/settings: {{ list (include (print .Template.BasePath "/worker-config.yaml") .) .Values.tls.extraNames | toJson | sha256sum | quote }}
        {{- with $own.podAnnotations }}{{ toYaml . | nindent 8 }}{{ end }}
    spec:
      serviceAccountName: {{ include "keelfit.name" . }}
      enableServiceLinks: false
      securityContext:
        {{- include "keelfit.dataSecurityContext" . | nindent 8 }}
      {{- range $field, $value := merge (dict "imagePullSecrets" .Values.imagePullSecrets) (pick $own "nodeSelector" "tolerations" "affinity" "priorityClassName") }}
      {{- with $value }}
      {{ $field }}: {{ toJson . }}
      {{- end }}
      {{- end }}
      containers:
        - name: coordinator
          image: {{ include "keelfit.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - coordinator
            - --launcher=kubernetes
            - "--listen=[::]:7411"
            - "--http-listen=[::]:7412"
            - --state-dir=/var/lib/keelfit
            - --data-root=/data
            - --worker-config=/etc/keelfit/workers/workers.yaml
            - --log-level={{ $own.logLevel }}
            {{- if .Values.tls.enabled }}
            - --tls-cert=/etc/keelfit/tls/tls.crt
            - --tls-key=/etc/keelfit/tls/tls.key
            {{- else }}
            - --insecure
            {{- end }}
            {{- if .Values.auth.tokensSecret }}
            - --tokens=/etc/keelfit/tokens/tokens.yaml
            {{- end }}
            {{- with .Values.cluster.cores }}
            - --cluster-cores={{ int . }}
            {{- end }}
            {{- with .Values.cluster.memory }}
            - --cluster-memory={{ . }}
            {{- end }}
            {{- range .Values.s3.allow }}
            - {{ printf "--s3-allow=%s" . | quote }}
            {{- end }}
            {{- range $own.args }}
            - {{ quote . }}
            {{- end }}
          env:
            - name: KEELFIT_TOKEN
              valueFrom:
                secretKeyRef: {name: {{ include "keelfit.tokenSecret" . }}, key: token}
            - name: KEELFIT_POD_UID
              valueFrom:
                fieldRef: {fieldPath: metadata.uid}
            {{- with include "keelfit.env" (list . $own.env) | fromJsonArray }}{{ toYaml . | nindent 12 }}{{ end }}
          {{- with $own.envFrom }}
          envFrom: {{ toJson . }}
          {{- end }}
          ports:
            - {name: grpc, containerPort: 7411}
            - {name: http, containerPort: 7412}
          startupProbe:
            httpGet: {path: /healthz, port: http, scheme: {{ $scheme }}}
            periodSeconds: 1
            timeoutSeconds: 10
            failureThreshold: 300
          livenessProbe:
            httpGet: {path: /healthz, port: http, scheme: {{ $scheme }}}
            timeoutSeconds: 10
            failureThreshold: 6
          # Ready once it holds the Lease and has taken up its jobs.
          readinessProbe:
            httpGet: {path: /readyz, port: http, scheme: {{ $scheme }}}
            periodSeconds: 2
            timeoutSeconds: 10
          resources: {{- toYaml $own.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          terminationMessagePolicy: FallbackToLogsOnError
          volumeMounts:
            - {name: state, mountPath: /var/lib/keelfit}
            - {name: data, mountPath: /data, subPath: {{ quote .Values.data.subPath }}, readOnly: {{ .Values.data.readOnly }}}
            - {name: workers, mountPath: /etc/keelfit/workers, readOnly: true}
            {{- if .Values.tls.enabled }}
            - {name: tls, mountPath: /etc/keelfit/tls, readOnly: true}
            {{- end }}
            {{- if .Values.auth.tokensSecret }}
            - {name: tokens, mountPath: /etc/keelfit/tokens, readOnly: true}
            {{- end }}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - name: state
          persistentVolumeClaim: {claimName: {{ include "keelfit.stateClaim" . }}}
        - name: data
          {{- include "keelfit.dataVolume" . | nindent 10 }}
        - name: workers
          configMap: {name: {{ include "keelfit.name" . }}-workers}
        {{- if .Values.tls.enabled }}
        - name: tls
          secret: {secretName: {{ include "keelfit.tlsSecret" . }}}
        {{- end }}
        {{- with .Values.auth.tokensSecret }}
        - name: tokens
          secret: {secretName: {{ quote . }}}
        {{- end }}
        - {name: scratch, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "keelfit.metadata" (list . "") | nindent 2 }}
  {{- with .Values.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  selector: {{- include "keelfit.coordinatorLabels" . | nindent 4 }}
  ports:
    {{- /* By the names alone, a service mesh would take TLS for plain text. */}}
    - {name: grpc, port: 7411, targetPort: grpc, appProtocol: {{ ternary "tls" "grpc" .Values.tls.enabled }}}
    - {name: http, port: 7412, targetPort: http, appProtocol: {{ lower $scheme }}}
