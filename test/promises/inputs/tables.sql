-- Made-up tables, with the columns that the released manifests read. draw(i, k, n) scatters row i over 0 .. n - 1.
CREATE MACRO draw(i, k, n) AS ((i + 7) * (i + 31 * k) * (2 * k + 1) % 1009) % n;
CREATE MACRO pick(i, k, items) AS items[1 + draw(i, k, len(items))];
CREATE TABLE places AS FROM range(300) t(i);

CREATE TABLE people AS SELECT
  draw(i, 1, 200) / 50 - 2 AS x, draw(i, 2, 5) AS n, pick(i, 3, ['Oslo', 'Lima', 'Pune']) AS city,
  1 + draw(i, 4, 3) AS grade, x + n + draw(i, 5, 40) / 10 AS amount, (amount > 4)::INT AS y, i AS id
FROM places;
COPY (SELECT x, n, city, grade, y FROM people) TO 'data.csv';
COPY people TO 'people.csv';
COPY (SELECT id, replace(x::TEXT, '.', ','), if(id % 9 = 0, '-', n::TEXT), y, '0' || grade || '/02/2024' FROM people)
  TO 'odd.txt' (DELIMITER ';');
COPY (SELECT id, city FROM people) TO 'odd-cities.txt' (DELIMITER ';');

COPY (SELECT
  TIMESTAMP '2001-01-31 06:00' + to_days(draw(i, 1, 2)) + to_hours(draw(i, 2, 2)) AS date, draw(i, 3, 40) AS delay,
  100 + draw(i, 4, 900) AS distance, pick(i, 5, ['SFO', 'LAX']) AS origin, pick(i, 6, ['JFK', 'ORD']) AS destination
FROM places) TO 'flights-3m.parquet';

COPY (SELECT
  1987 + draw(i, 1, 22) AS Year, 1 + draw(i, 2, 2) AS Month, 1 + draw(i, 3, 2) AS DayofMonth,
  1 + draw(i, 4, 2) AS DayOfWeek, draw(i, 5, 1000) AS CRSDepTime, 2 * draw(i, 6, 1000) AS CRSArrTime,
  pick(i, 7, ['AA', 'UA']) AS UniqueCarrier, 30 + draw(i, 8, 300) AS CRSElapsedTime, draw(i, 9, 40) - 20 AS ArrDelay,
  pick(i, 10, ['SFO', 'LAX']) AS Origin, pick(i, 11, ['JFK', 'ORD']) AS Dest, 100 + draw(i, 12, 900) AS Distance,
  (i % 50 = 0)::INT AS Cancelled
FROM places) TO 'airline/2008.csv';

COPY (SELECT
  draw(i, 1, 10) / 10 AS cmp_fname_c1, draw(i, 2, 10) / 10 AS cmp_lname_c1, draw(i, 3, 2) AS cmp_sex,
  nullif(draw(i, 4, 3), 2) AS cmp_bd, draw(i, 5, 2) AS cmp_bm, draw(i, 6, 2) AS cmp_by, draw(i, 7, 2) AS cmp_plz,
  pick(i, 8, ['TRUE', 'FALSE']) AS is_match
FROM places) TO 'block_1.csv' (NULLSTR '?');

CREATE TABLE passengers AS SELECT
  i AS PassengerId, draw(i, 1, 2) AS Survived, 1 + draw(i, 2, 3) AS Pclass,
  pick(i, 3, ['Doe, Mr. J', 'Roe, Mrs. A', 'Poe, Mlle. B']) AS Name, pick(i, 4, ['male', 'female']) AS Sex,
  nullif(draw(i, 5, 40), 0) AS Age, draw(i, 6, 3) AS SibSp, draw(i, 7, 3) AS Parch, 1000 + i AS Ticket,
  draw(i, 8, 500) / 4 AS Fare, pick(i, 9, ['C1', 'B2', NULL]) AS Cabin, pick(i, 10, ['S', 'C', 'S', NULL]) AS Embarked
FROM places;
COPY (FROM passengers WHERE PassengerId < 200) TO 'train.csv';
COPY (SELECT * EXCLUDE Survived FROM passengers WHERE PassengerId >= 200) TO 'test.csv';
COPY (SELECT PassengerId, Survived FROM passengers WHERE PassengerId >= 200) TO 'gender_submission.csv';
