apiVersion: keelfit.dev/v1
kind: TrainingJob
metadata:
  name: classes
spec:
  data:
    paths: ["*.parquet"]
  label: label
  features:
    numeric: ["f*"]
    categorical: [region, soil]
  split: { train: 0.85, test: 0.15, seed: 1 }
  model:
    gradientBoostedTrees: { maxIter: 100, maxDepth: 6, maxBins: 255 }
