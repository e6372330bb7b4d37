# Generated from engine/spec/schema.ts by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: trainingjobs.keelfit.dev
spec:
  group: keelfit.dev
  scope: Namespaced
  names:
    kind: TrainingJob
    plural: trainingjobs
    singular: trainingjob
    shortNames:
      - tj
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Phase
          type: string
          jsonPath: .status.phase
        - name: Executors
          type: string
          jsonPath: .status.executors
        - name: Progress
          type: string
          jsonPath: .status.progress
        - name: Metric
          type: string
          jsonPath: .status.metric
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Message
          type: string
          jsonPath: .status.message
          priority: 1
      schema:
        openAPIV3Schema:
          type: object
          description: Trains a model on tabular files. Its fields are those of a Keelfit manifest.
          required:
            - spec
          properties:
            spec:
              type: object
              required:
                - data
                - label
                - features
                - model
              properties:
                cluster:
                  description: How many workers the job gets, and how large.
                  type: object
                  properties:
                    maxCores:
                      description: The most cores to use in all. It may change while the job runs.
                      type: integer
                      minimum: 0
                      exclusiveMinimum: true
                    executorCores:
                      description: Compute threads in each worker.
                      type: integer
                      minimum: 0
                      exclusiveMinimum: true
                    executorMemory:
                      description: Memory for each worker, such as 4g or 4Gi.
                      type: string
                      pattern: ^(\d+(?:\.\d+)?) ?([kmgtKMGT])[iI]?[bB]?$
                    pod:
                      description: Where workers' pods run, and how they are marked.
                      type: object
                      properties:
                        nodeSelector:
                          type: object
                          additionalProperties:
                            type: string
                        tolerations:
                          type: array
                          items:
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                        affinity:
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                        labels:
                          type: object
                          additionalProperties:
                            type: string
                        annotations:
                          type: object
                          additionalProperties:
                            type: string
                        priorityClassName:
                          type: string
                data:
                  type: object
                  required:
                    - paths
                  description: Files, folders and globs below the data root, and how to read them.
                  properties:
                    format:
                      type: string
                      enum:
                        - csv
                        - parquet
                        - arrow
                        - jsonl
                        - libsvm
                        - json
                        - xlsx
                        - delta
                        - iceberg
                    version:
                      x-kubernetes-int-or-string: true
                    sheet:
                      x-kubernetes-int-or-string: true
                    delimiter:
                      type: string
                    encoding:
                      type: string
                    escape:
                      type: string
                      enum:
                        - '"'
                        - \
                    header:
                      type: boolean
                    skipRows:
                      type: integer
                      minimum: 0
                    decimalSeparator:
                      type: string
                      enum:
                        - "."
                        - ","
                    dateOrder:
                      type: string
                      enum:
                        - dmy
                        - mdy
                    nullValues:
                      type: array
                      items:
                        x-kubernetes-int-or-string: true
                    columns:
                      type: object
                      additionalProperties:
                        type: string
                        enum:
                          - double
                          - integer
                          - boolean
                          - string
                          - date
                          - timestamp
                    names:
                      minItems: 1
                      type: array
                      items:
                        x-kubernetes-int-or-string: true
                    badRows:
                      type: string
                      enum:
                        - fail
                        - skip
                    partitionSize:
                      type: string
                      pattern: ^(\d+(?:\.\d+)?) ?([kmgtKMGT])[iI]?[bB]?$
                    paths:
                      minItems: 1
                      type: array
                      items:
                        x-kubernetes-int-or-string: true
                    join:
                      type: object
                      required:
                        - paths
                        - using
                      properties:
                        format:
                          type: string
                          enum:
                            - csv
                            - parquet
                            - arrow
                            - jsonl
                            - libsvm
                            - json
                            - xlsx
                            - delta
                            - iceberg
                        version:
                          x-kubernetes-int-or-string: true
                        sheet:
                          x-kubernetes-int-or-string: true
                        delimiter:
                          type: string
                        encoding:
                          type: string
                        escape:
                          type: string
                          enum:
                            - '"'
                            - \
                        header:
                          type: boolean
                        skipRows:
                          type: integer
                          minimum: 0
                        decimalSeparator:
                          type: string
                          enum:
                            - "."
                            - ","
                        dateOrder:
                          type: string
                          enum:
                            - dmy
                            - mdy
                        nullValues:
                          type: array
                          items:
                            x-kubernetes-int-or-string: true
                        columns:
                          type: object
                          additionalProperties:
                            type: string
                            enum:
                              - double
                              - integer
                              - boolean
                              - string
                              - date
                              - timestamp
                        names:
                          minItems: 1
                          type: array
                          items:
                            x-kubernetes-int-or-string: true
                        badRows:
                          type: string
                          enum:
                            - fail
                            - skip
                        partitionSize:
                          type: string
                          pattern: ^(\d+(?:\.\d+)?) ?([kmgtKMGT])[iI]?[bB]?$
                        paths:
                          minItems: 1
                          type: array
                          items:
                            x-kubernetes-int-or-string: true
                        using:
                          minItems: 1
                          type: array
                          items:
                            x-kubernetes-int-or-string: true
                testData:
                  description: Like data. Its rows are the test set.
                  type: object
                  required:
                    - paths
                  properties:
                    format:
                      type: string
                      enum:
                        - csv
                        - parquet
                        - arrow
                        - jsonl
                        - libsvm
                        - json
                        - xlsx
                        - delta
                        - iceberg
                    version:
                      x-kubernetes-int-or-string: true
                    sheet:
                      x-kubernetes-int-or-string: true
                    delimiter:
                      type: string
                    encoding:
                      type: string
                    escape:
                      type: string
                      enum:
                        - '"'
                        - \
                    header:
                      type: boolean
                    skipRows:
                      type: integer
                      minimum: 0
                    decimalSeparator:
                      type: string
                      enum:
                        - "."
                        - ","
                    dateOrder:
                      type: string
                      enum:
                        - dmy
                        - mdy
                    nullValues:
                      type: array
                      items:
                        x-kubernetes-int-or-string: true
                    columns:
                      type: object
                      additionalProperties:
                        type: string
                        enum:
                          - double
                          - integer
                          - boolean
                          - string
                          - date
                          - timestamp
                    names:
                      minItems: 1
                      type: array
                      items:
                        x-kubernetes-int-or-string: true
                    badRows:
                      type: string
                      enum:
                        - fail
                        - skip
                    partitionSize:
                      type: string
                      pattern: ^(\d+(?:\.\d+)?) ?([kmgtKMGT])[iI]?[bB]?$
                    paths:
                      minItems: 1
                      type: array
                      items:
                        x-kubernetes-int-or-string: true
                    join:
                      type: object
                      required:
                        - paths
                        - using
                      properties:
                        format:
                          type: string
                          enum:
                            - csv
                            - parquet
                            - arrow
                            - jsonl
                            - libsvm
                            - json
                            - xlsx
                            - delta
                            - iceberg
                        version:
                          x-kubernetes-int-or-string: true
                        sheet:
                          x-kubernetes-int-or-string: true
                        delimiter:
                          type: string
                        encoding:
                          type: string
                        escape:
                          type: string
                          enum:
                            - '"'
                            - \
                        header:
                          type: boolean
                        skipRows:
                          type: integer
                          minimum: 0
                        decimalSeparator:
                          type: string
                          enum:
                            - "."
                            - ","
                        dateOrder:
                          type: string
                          enum:
                            - dmy
                            - mdy
                        nullValues:
                          type: array
                          items:
                            x-kubernetes-int-or-string: true
                        columns:
                          type: object
                          additionalProperties:
                            type: string
                            enum:
                              - double
                              - integer
                              - boolean
                              - string
                              - date
                              - timestamp
                        names:
                          minItems: 1
                          type: array
                          items:
                            x-kubernetes-int-or-string: true
                        badRows:
                          type: string
                          enum:
                            - fail
                            - skip
                        partitionSize:
                          type: string
                          pattern: ^(\d+(?:\.\d+)?) ?([kmgtKMGT])[iI]?[bB]?$
                        paths:
                          minItems: 1
                          type: array
                          items:
                            x-kubernetes-int-or-string: true
                        using:
                          minItems: 1
                          type: array
                          items:
                            x-kubernetes-int-or-string: true
                steps:
                  description: Changes to the rows, in order. Each holds one step.
                  maxItems: 2000
                  type: array
                  items:
                    type: object
                    minProperties: 1
                    maxProperties: 1
                    properties:
                      derive:
                        type: object
                        required:
                          - column
                          - sql
                        properties:
                          column:
                            x-kubernetes-int-or-string: true
                          sql:
                            x-kubernetes-int-or-string: true
                      filter:
                        type: object
                        required:
                          - sql
                        properties:
                          sql:
                            x-kubernetes-int-or-string: true
                      dropNulls:
                        type: object
                        required:
                          - columns
                        properties:
                          columns:
                            minItems: 1
                            type: array
                            items:
                              x-kubernetes-int-or-string: true
                      fillNulls:
                        type: object
                        required:
                          - columns
                        oneOf:
                          - required:
                              - strategy
                          - required:
                              - value
                        properties:
                          columns:
                            minItems: 1
                            type: array
                            items:
                              x-kubernetes-int-or-string: true
                          strategy:
                            type: string
                            enum:
                              - mean
                              - median
                              - mode
                          value:
                            x-kubernetes-preserve-unknown-fields: true
                      standardize:
                        type: object
                        required:
                          - column
                        properties:
                          column:
                            x-kubernetes-int-or-string: true
                          as:
                            x-kubernetes-int-or-string: true
                      polynomial:
                        type: object
                        required:
                          - column
                          - degree
                        properties:
                          column:
                            x-kubernetes-int-or-string: true
                          degree:
                            type: integer
                            minimum: 1
                            maximum: 32
                      cyclic:
                        type: object
                        required:
                          - column
                          - period
                        properties:
                          column:
                            x-kubernetes-int-or-string: true
                          period:
                            type: number
                            minimum: 0
                            exclusiveMinimum: true
                label:
                  description: The column to predict.
                  x-kubernetes-int-or-string: true
                positiveLabel:
                  description: Which of two labels is positive.
                  x-kubernetes-preserve-unknown-fields: true
                weight:
                  description: A column of row weights.
                  x-kubernetes-int-or-string: true
                balanceClasses:
                  description: Gives every class the same total weight in the fit.
                  type: boolean
                offset:
                  description: A column that is added to the margin, such as the logarithm of an exposure.
                  x-kubernetes-int-or-string: true
                features:
                  type: object
                  description: The columns to predict from.
                  properties:
                    numeric:
                      type: array
                      items:
                        x-kubernetes-int-or-string: true
                    categorical:
                      type: array
                      items:
                        x-kubernetes-int-or-string: true
                    nulls:
                      description: Whether a row with a null feature is left out, as by default.
                      type: string
                      enum:
                        - skip
                        - keep
                split:
                  description: Weights of the splits. Without it, every row trains.
                  type: object
                  properties:
                    train:
                      description: By default, what validation and test leave of 1.
                      type: number
                      minimum: 0
                      exclusiveMinimum: true
                    validation:
                      type: number
                      minimum: 0
                    test:
                      type: number
                      minimum: 0
                    seed:
                      type: integer
                    stratify:
                      description: Gives each split and fold each class's share.
                      type: boolean
                    group:
                      description: Rows with one value of this column stay together.
                      x-kubernetes-int-or-string: true
                    time:
                      description: The earliest rows by this column train, and the latest test.
                      x-kubernetes-int-or-string: true
                    validationWhere:
                      description: SQL that picks the validation rows.
                      x-kubernetes-int-or-string: true
                    testWhere:
                      description: SQL that picks the test rows.
                      x-kubernetes-int-or-string: true
                model:
                  description: One learner, with its parameters under Spark's names, or auto.
                  type: object
                  minProperties: 1
                  maxProperties: 1
                  properties:
                    logisticRegression:
                      type: object
                      properties:
                        regParam:
                          type: number
                          minimum: 0
                        standardization:
                          type: boolean
                        fitIntercept:
                          type: boolean
                        maxIter:
                          type: integer
                          minimum: 0
                        tol:
                          type: number
                          minimum: 0
                        elasticNetParam:
                          type: number
                          minimum: 0
                          maximum: 1
                        threshold:
                          type: number
                          minimum: 0
                          maximum: 1
                        family:
                          type: string
                          enum:
                            - auto
                            - binomial
                            - multinomial
                        solver:
                          type: string
                          enum:
                            - auto
                            - newton
                            - l-bfgs
                    decisionTree:
                      type: object
                      properties:
                        task:
                          type: string
                          enum:
                            - classification
                            - regression
                        maxDepth:
                          type: integer
                          minimum: 0
                          maximum: 30
                        maxBins:
                          type: integer
                          minimum: 2
                          maximum: 65536
                        minInstancesPerNode:
                          type: integer
                          minimum: 1
                        minWeightFractionPerNode:
                          type: number
                          minimum: 0
                          maximum: 0.5
                        minInfoGain:
                          type: number
                          minimum: 0
                        impurity:
                          type: string
                          enum:
                            - gini
                            - entropy
                            - variance
                        seed:
                          type: integer
                    randomForest:
                      type: object
                      properties:
                        task:
                          type: string
                          enum:
                            - classification
                            - regression
                        maxDepth:
                          type: integer
                          minimum: 0
                          maximum: 30
                        maxBins:
                          type: integer
                          minimum: 2
                          maximum: 65536
                        minInstancesPerNode:
                          type: integer
                          minimum: 1
                        minWeightFractionPerNode:
                          type: number
                          minimum: 0
                          maximum: 0.5
                        minInfoGain:
                          type: number
                          minimum: 0
                        impurity:
                          type: string
                          enum:
                            - gini
                            - entropy
                            - variance
                        seed:
                          type: integer
                        numTrees:
                          type: integer
                          minimum: 1
                          maximum: 100000
                        subsamplingRate:
                          type: number
                          minimum: 0
                          exclusiveMinimum: true
                          maximum: 1
                        bootstrap:
                          type: boolean
                        featureSubsetStrategy:
                          x-kubernetes-preserve-unknown-fields: true
                        outOfBagError:
                          type: boolean
                    gradientBoostedTrees:
                      type: object
                      properties:
                        task:
                          type: string
                          enum:
                            - classification
                            - regression
                        maxDepth:
                          description: With maxLeaves, there is by default no limit.
                          type: integer
                          minimum: 0
                          maximum: 30
                        maxBins:
                          type: integer
                          minimum: 2
                          maximum: 65536
                        minInstancesPerNode:
                          type: integer
                          minimum: 1
                        minWeightFractionPerNode:
                          type: number
                          minimum: 0
                          maximum: 0.5
                        minInfoGain:
                          type: number
                          minimum: 0
                        seed:
                          type: integer
                        maxLeaves:
                          type: integer
                          minimum: 2
                          maximum: 32768
                        maxIter:
                          type: integer
                          minimum: 1
                          maximum: 10000
                        stepSize:
                          type: number
                          minimum: 0
                          exclusiveMinimum: true
                          maximum: 1
                        subsamplingRate:
                          type: number
                          minimum: 0
                          exclusiveMinimum: true
                          maximum: 1
                        featureSubsetStrategy:
                          x-kubernetes-preserve-unknown-fields: true
                        thresholdsPerNode:
                          type: integer
                          minimum: 1
                        lossType:
                          type: string
                          enum:
                            - logistic
                            - squared
                            - absolute
                            - huber
                            - quantile
                            - poisson
                            - gamma
                            - tweedie
                        quantile:
                          type: number
                          minimum: 0
                          exclusiveMinimum: true
                          maximum: 1
                          exclusiveMaximum: true
                        variancePower:
                          type: number
                          minimum: 1
                          maximum: 2
                        huberDelta:
                          type: number
                          minimum: 0
                          exclusiveMinimum: true
                        regLambda:
                          type: number
                          minimum: 0
                        regAlpha:
                          type: number
                          minimum: 0
                        monotone:
                          type: object
                          additionalProperties:
                            type: string
                            enum:
                              - increasing
                              - decreasing
                        levelSmoothing:
                          type: number
                          minimum: 0
                        levelPenalty:
                          type: number
                          minimum: 0
                        validationTol:
                          type: number
                          minimum: 0
                        validationPatience:
                          type: integer
                          minimum: 1
                    linearSvc:
                      type: object
                      properties:
                        regParam:
                          type: number
                          minimum: 0
                        standardization:
                          type: boolean
                        fitIntercept:
                          type: boolean
                        maxIter:
                          type: integer
                          minimum: 0
                        tol:
                          type: number
                          minimum: 0
                        threshold:
                          type: number
                        solver:
                          type: string
                          enum:
                            - auto
                            - newton
                            - l-bfgs
                    linearRegression:
                      type: object
                      properties:
                        regParam:
                          type: number
                          minimum: 0
                        standardization:
                          type: boolean
                        fitIntercept:
                          type: boolean
                        maxIter:
                          type: integer
                          minimum: 0
                        tol:
                          type: number
                          minimum: 0
                        elasticNetParam:
                          type: number
                          minimum: 0
                          maximum: 1
                        solver:
                          type: string
                          enum:
                            - auto
                            - normal
                            - l-bfgs
                        loss:
                          type: string
                          enum:
                            - squaredError
                    multilayerPerceptron:
                      type: object
                      properties:
                        hiddenLayers:
                          maxItems: 8
                          type: array
                          items:
                            type: integer
                            minimum: 1
                            maximum: 1024
                        layers:
                          minItems: 2
                          maxItems: 10
                          type: array
                          items:
                            type: integer
                            minimum: 1
                        regParam:
                          type: number
                          minimum: 0
                        maxIter:
                          type: integer
                          minimum: 0
                        tol:
                          type: number
                          minimum: 0
                        seed:
                          type: integer
                        solver:
                          type: string
                          enum:
                            - l-bfgs
                    generalizedLinearRegression:
                      type: object
                      properties:
                        regParam:
                          type: number
                          minimum: 0
                        standardization:
                          description: By default, as in Spark, only for gaussian with identity.
                          type: boolean
                        fitIntercept:
                          type: boolean
                        maxIter:
                          type: integer
                          minimum: 0
                        tol:
                          type: number
                          minimum: 0
                        elasticNetParam:
                          type: number
                          minimum: 0
                          maximum: 1
                        family:
                          type: string
                          enum:
                            - gaussian
                            - binomial
                            - poisson
                            - gamma
                            - tweedie
                        link:
                          type: string
                          enum:
                            - identity
                            - log
                            - inverse
                            - sqrt
                            - logit
                            - probit
                            - cloglog
                        variancePower:
                          type: number
                        linkPower:
                          type: number
                        solver:
                          type: string
                          enum:
                            - auto
                            - irls
                            - l-bfgs
                    blend:
                      type: object
                      required:
                        - members
                      properties:
                        task:
                          type: string
                          enum:
                            - classification
                            - regression
                        intercepts:
                          description: One, or beyond two classes one for each. By default 0.
                          minItems: 1
                          type: array
                          items:
                            type: number
                        members:
                          minItems: 1
                          maxItems: 32
                          type: array
                          items:
                            type: object
                            required:
                              - model
                            properties:
                              weight:
                                type: number
                              knots:
                                description: For a linear member, the knots in each numeric feature's curve.
                                type: integer
                                minimum: 2
                                maximum: 32
                              model:
                                type: object
                                minProperties: 1
                                maxProperties: 1
                                properties:
                                  logisticRegression:
                                    type: object
                                    properties:
                                      regParam:
                                        type: number
                                        minimum: 0
                                      standardization:
                                        type: boolean
                                      fitIntercept:
                                        type: boolean
                                      maxIter:
                                        type: integer
                                        minimum: 0
                                      tol:
                                        type: number
                                        minimum: 0
                                      elasticNetParam:
                                        type: number
                                        minimum: 0
                                        maximum: 1
                                      threshold:
                                        type: number
                                        minimum: 0
                                        maximum: 1
                                      family:
                                        type: string
                                        enum:
                                          - auto
                                          - binomial
                                          - multinomial
                                      solver:
                                        type: string
                                        enum:
                                          - auto
                                          - newton
                                          - l-bfgs
                                  linearRegression:
                                    type: object
                                    properties:
                                      regParam:
                                        type: number
                                        minimum: 0
                                      standardization:
                                        type: boolean
                                      fitIntercept:
                                        type: boolean
                                      maxIter:
                                        type: integer
                                        minimum: 0
                                      tol:
                                        type: number
                                        minimum: 0
                                      elasticNetParam:
                                        type: number
                                        minimum: 0
                                        maximum: 1
                                      solver:
                                        type: string
                                        enum:
                                          - auto
                                          - normal
                                          - l-bfgs
                                      loss:
                                        type: string
                                        enum:
                                          - squaredError
                                  randomForest:
                                    type: object
                                    properties:
                                      task:
                                        type: string
                                        enum:
                                          - classification
                                          - regression
                                      maxDepth:
                                        type: integer
                                        minimum: 0
                                        maximum: 30
                                      maxBins:
                                        type: integer
                                        minimum: 2
                                        maximum: 65536
                                      minInstancesPerNode:
                                        type: integer
                                        minimum: 1
                                      minWeightFractionPerNode:
                                        type: number
                                        minimum: 0
                                        maximum: 0.5
                                      minInfoGain:
                                        type: number
                                        minimum: 0
                                      impurity:
                                        type: string
                                        enum:
                                          - gini
                                          - entropy
                                          - variance
                                      seed:
                                        type: integer
                                      numTrees:
                                        type: integer
                                        minimum: 1
                                        maximum: 100000
                                      subsamplingRate:
                                        type: number
                                        minimum: 0
                                        exclusiveMinimum: true
                                        maximum: 1
                                      bootstrap:
                                        type: boolean
                                      featureSubsetStrategy:
                                        x-kubernetes-preserve-unknown-fields: true
                                      outOfBagError:
                                        type: boolean
                                  gradientBoostedTrees:
                                    type: object
                                    properties:
                                      task:
                                        type: string
                                        enum:
                                          - classification
                                          - regression
                                      maxDepth:
                                        description: With maxLeaves, there is by default no limit.
                                        type: integer
                                        minimum: 0
                                        maximum: 30
                                      maxBins:
                                        type: integer
                                        minimum: 2
                                        maximum: 65536
                                      minInstancesPerNode:
                                        type: integer
                                        minimum: 1
                                      minWeightFractionPerNode:
                                        type: number
                                        minimum: 0
                                        maximum: 0.5
                                      minInfoGain:
                                        type: number
                                        minimum: 0
                                      seed:
                                        type: integer
                                      maxLeaves:
                                        type: integer
                                        minimum: 2
                                        maximum: 32768
                                      maxIter:
                                        type: integer
                                        minimum: 1
                                        maximum: 10000
                                      stepSize:
                                        type: number
                                        minimum: 0
                                        exclusiveMinimum: true
                                        maximum: 1
                                      subsamplingRate:
                                        type: number
                                        minimum: 0
                                        exclusiveMinimum: true
                                        maximum: 1
                                      featureSubsetStrategy:
                                        x-kubernetes-preserve-unknown-fields: true
                                      thresholdsPerNode:
                                        type: integer
                                        minimum: 1
                                      lossType:
                                        type: string
                                        enum:
                                          - logistic
                                          - squared
                                          - absolute
                                          - huber
                                          - quantile
                                          - poisson
                                          - gamma
                                          - tweedie
                                      quantile:
                                        type: number
                                        minimum: 0
                                        exclusiveMinimum: true
                                        maximum: 1
                                        exclusiveMaximum: true
                                      variancePower:
                                        type: number
                                        minimum: 1
                                        maximum: 2
                                      huberDelta:
                                        type: number
                                        minimum: 0
                                        exclusiveMinimum: true
                                      regLambda:
                                        type: number
                                        minimum: 0
                                      regAlpha:
                                        type: number
                                        minimum: 0
                                      monotone:
                                        type: object
                                        additionalProperties:
                                          type: string
                                          enum:
                                            - increasing
                                            - decreasing
                                      levelSmoothing:
                                        type: number
                                        minimum: 0
                                      levelPenalty:
                                        type: number
                                        minimum: 0
                                      validationTol:
                                        type: number
                                        minimum: 0
                                      validationPatience:
                                        type: integer
                                        minimum: 1
                    auto:
                      type: object
                      properties:
                        task:
                          type: string
                          enum:
                            - classification
                            - regression
                        metric:
                          description: By default logLoss, or in regression rmse.
                          type: string
                          enum:
                            - areaUnderROC
                            - areaUnderPR
                            - accuracy
                            - f1
                            - precision
                            - recall
                            - logLoss
                            - rmse
                            - mae
                            - r2
                            - deviance
                        maxTrials:
                          description: How many candidates are scored, each on all the folds.
                          type: integer
                          minimum: 1
                          maximum: 200
                tuning:
                  description: Values to try for the learner's parameters. The best is fitted again.
                  type: object
                  required:
                    - grid
                  properties:
                    grid:
                      type: object
                      description: For each of the learner's parameters to tune, the values to try.
                      additionalProperties:
                        minItems: 1
                        type: array
                        items:
                          x-kubernetes-preserve-unknown-fields: true
                    folds:
                      description: Without it, the validation split scores, or else 3 folds do.
                      type: integer
                      minimum: 2
                      maximum: 100
                    metric:
                      type: string
                      enum:
                        - areaUnderROC
                        - areaUnderPR
                        - accuracy
                        - f1
                        - precision
                        - recall
                        - logLoss
                        - rmse
                        - mae
                        - r2
                        - deviance
                    maxTrials:
                      description: Tries only so many of the combinations.
                      type: integer
                      minimum: 1
                      maximum: 1000
                output:
                  description: A folder that also receives the output files.
                  type: object
                  required:
                    - path
                  properties:
                    path:
                      type: string
                      minLength: 1
                suspend:
                  description: Frees the workers, and keeps the checkpoint.
                  type: boolean
                backoffLimit:
                  description: How many lost workers are replaced before the job fails.
                  type: integer
                  minimum: 0
                startDeadlineSeconds:
                  description: The job fails after this long with no worker.
                  type: integer
                  minimum: 0
                  exclusiveMinimum: true
                activeDeadlineSeconds:
                  description: The job fails this long after it started or was last resumed.
                  type: integer
                  minimum: 0
                  exclusiveMinimum: true
                ttlSecondsAfterFinished:
                  description: The job and its outputs go this long after it ends.
                  type: integer
                  minimum: 0
              x-kubernetes-validations:
                - rule: has(self.features.numeric) && size(self.features.numeric) > 0 || has(self.features.categorical) &&
                    size(self.features.categorical) > 0
                  message: features is empty. List columns under numeric or categorical.
                - rule: "!has(self.testData) || self.?split.?test.orValue(0.0) == 0.0"
                  message: testData and split.test both give a test set. Remove one of them.
                - rule: "!has(self.cluster) || !has(self.cluster.maxCores) || self.cluster.maxCores >=
                    self.cluster.?executorCores.orValue(1)"
                  message: cluster.maxCores must be at least cluster.executorCores.
                - rule: "(has(self.data) ? has(oldSelf.data) && self.data == oldSelf.data : !(has(oldSelf.data))) && (has(self.testData) ?
                    has(oldSelf.testData) && self.testData == oldSelf.testData : !(has(oldSelf.testData))) &&
                    (has(self.steps) ? has(oldSelf.steps) && self.steps == oldSelf.steps : !(has(oldSelf.steps))) &&
                    (has(self.label) ? has(oldSelf.label) && self.label == oldSelf.label : !(has(oldSelf.label))) &&
                    (has(self.weight) ? has(oldSelf.weight) && self.weight == oldSelf.weight : !(has(oldSelf.weight)))
                    && (has(self.balanceClasses) ? has(oldSelf.balanceClasses) && self.balanceClasses ==
                    oldSelf.balanceClasses : !(has(oldSelf.balanceClasses))) && (has(self.offset) ? has(oldSelf.offset)
                    && self.offset == oldSelf.offset : !(has(oldSelf.offset))) && (has(self.features) ?
                    has(oldSelf.features) && self.features == oldSelf.features : !(has(oldSelf.features))) &&
                    (has(self.split) ? has(oldSelf.split) && self.split == oldSelf.split : !(has(oldSelf.split))) &&
                    (has(self.model) ? has(oldSelf.model) && self.model == oldSelf.model : !(has(oldSelf.model))) &&
                    (has(self.tuning) ? has(oldSelf.tuning) && self.tuning == oldSelf.tuning : !(has(oldSelf.tuning)))
                    && (has(self.output) ? has(oldSelf.output) && self.output == oldSelf.output :
                    !(has(oldSelf.output))) && (has(self.backoffLimit) ? has(oldSelf.backoffLimit) && self.backoffLimit
                    == oldSelf.backoffLimit : !(has(oldSelf.backoffLimit))) && (has(self.startDeadlineSeconds) ?
                    has(oldSelf.startDeadlineSeconds) && self.startDeadlineSeconds == oldSelf.startDeadlineSeconds :
                    !(has(oldSelf.startDeadlineSeconds))) && (has(self.activeDeadlineSeconds) ?
                    has(oldSelf.activeDeadlineSeconds) && self.activeDeadlineSeconds == oldSelf.activeDeadlineSeconds :
                    !(has(oldSelf.activeDeadlineSeconds))) && (has(self.ttlSecondsAfterFinished) ?
                    has(oldSelf.ttlSecondsAfterFinished) && self.ttlSecondsAfterFinished ==
                    oldSelf.ttlSecondsAfterFinished : !(has(oldSelf.ttlSecondsAfterFinished))) && (has(self.cluster) &&
                    has(self.cluster.executorCores) ? has(oldSelf.cluster) && has(oldSelf.cluster.executorCores) &&
                    self.cluster.executorCores == oldSelf.cluster.executorCores : !(has(oldSelf.cluster) &&
                    has(oldSelf.cluster.executorCores))) && (has(self.cluster) && has(self.cluster.executorMemory) ?
                    has(oldSelf.cluster) && has(oldSelf.cluster.executorMemory) && self.cluster.executorMemory ==
                    oldSelf.cluster.executorMemory : !(has(oldSelf.cluster) && has(oldSelf.cluster.executorMemory))) &&
                    (has(self.cluster) && has(self.cluster.pod) ? has(oldSelf.cluster) && has(oldSelf.cluster.pod) &&
                    self.cluster.pod == oldSelf.cluster.pod : !(has(oldSelf.cluster) && has(oldSelf.cluster.pod)))"
                  message: Only cluster.maxCores and suspend can change. Delete the TrainingJob, and apply it again.
                - rule: "self == oldSelf || !((has(self.suspend) ? has(oldSelf.suspend) && self.suspend == oldSelf.suspend :
                    !(has(oldSelf.suspend))) && (has(self.cluster) ? has(oldSelf.cluster) && self.cluster ==
                    oldSelf.cluster : !(has(oldSelf.cluster))))"
                  message: Only cluster.maxCores and suspend can change. Delete the TrainingJob, and apply it again.
            status:
              type: object
              properties:
                phase:
                  type: string
                  enum:
                    - Queued
                    - Starting
                    - Running
                    - Suspended
                    - Succeeded
                    - Failed
                    - Cancelled
                message:
                  type: string
                  description: What the job is waiting for, or why it failed.
                observedGeneration:
                  type: integer
                executors:
                  type: string
                  description: Workers that are attached, of those that the job has been granted.
                progress:
                  type: string
                metric:
                  type: string
                  description: The one figure that says most, on held-out rows if there are any.
                lostWorkers:
                  type: integer
                startTime:
                  type: string
                  format: date-time
                completionTime:
                  type: string
                  format: date-time
                outputs:
                  type: array
                  description: The files that keelfit download fetches.
                  items:
                    type: string
                conditions:
                  type: array
                  description: Admitted, WorkersReady, Suspended, Complete and Failed.
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  items:
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    properties:
                      type:
                        type: string
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                      reason:
                        type: string
                      message:
                        type: string
                      lastTransitionTime:
                        type: string
                        format: date-time
                      observedGeneration:
                        type: integer
          x-kubernetes-validations:
            - rule: size(self.metadata.name) <= 63
              message: metadata.name must be at most 63 characters
