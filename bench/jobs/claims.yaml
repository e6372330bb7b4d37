# Claims by exposure, on what bench/peers/generate.py writes as "claims".
apiVersion: keelfit.dev/v1
kind: TrainingJob
metadata:
  name: claims
spec:
  data: { paths: ["*.parquet"] }
  steps:
    - derive: { column: logYears, sql: ln(years) }
  label: claims
  offset: logYears
  features:
    numeric: [age, carAge, bonus, power, logDensity]
    categorical: [area, brand, fuel, region]
  model:
    generalizedLinearRegression: { family: poisson }
