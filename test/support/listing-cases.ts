/** One tree, and what paths into it give, on a disk and in a bucket alike. */
const ARROW = "data-00000-of-00001.arrow";
const saved = (folder: string) => [ARROW, "state.json", "dataset_info.json"].map((name) => `${folder}/${name}`);

export const TREE = [
  ...["sp/y=1/part-0", "sp/_y=2/part-0", "sp/_temporary/0/y=1/part-0", "sp/.staging/part-0", "sp/_SUCCESS"],
  ...["archive (1)/a.csv", "archive (1)/b (2).csv", "archive 1/a.csv", "[2024]/a.csv", "2/a.csv", "{a,b}/c+/a.csv"],
  ...["books/a.xlsx", "books/~$a.xlsx", "books/b.zip", "books/c.csv.bz2"],
  ...["unpacked/a.csv", "unpacked/a.csv.bz2", "unpacked/archive.zip", "unpacked/b.csv.bz2"],
  ...["orc/a.orc", "orc/schema.json", "other.csv"],
  ...[...saved("hf"), "hf/cache-1f.arrow"],
  ...[...saved("splits/train"), ...saved("splits/test"), "splits/dataset_dict.json"],
  ...[...saved("one-split/train"), "one-split/dataset_dict.json"],
];

/** A pattern, its files, and any warning. */
export const LISTED: [string, string[], RegExp?][] = [
  ["sp", ["sp/_y=2/part-0", "sp/y=1/part-0"]],
  ["sp/**", ["sp/_y=2/part-0", "sp/y=1/part-0"]],
  ["sp/**/part-*", ["sp/_y=2/part-0", "sp/y=1/part-0"]],
  ["sp/*/part-0", ["sp/_y=2/part-0", "sp/y=1/part-0"]],
  ["sp/_temporary/**/part-*", ["sp/_temporary/0/y=1/part-0"]],
  ["s?/_temp*/*/*/*", ["sp/_temporary/0/y=1/part-0"]],
  ["sp/{.staging,y=1}/*", ["sp/.staging/part-0", "sp/y=1/part-0"]],
  ["archive (1)", ["archive (1)/a.csv", "archive (1)/b (2).csv"]],
  ["archive (1)/*.csv", ["archive (1)/a.csv", "archive (1)/b (2).csv"]],
  ["arch*/* (2).csv", ["archive (1)/b (2).csv"]],
  ["archive \\(1\\)/a.*", ["archive (1)/a.csv"]],
  ["[2024]/*.csv", ["[2024]/a.csv"]],
  ["[1-3]/*.csv", ["2/a.csv"]],
  ["{a,b}/c+/*.csv", ["{a,b}/c+/a.csv"]],
  ["{2/a,other}.csv", ["2/a.csv", "other.csv"]],
  ["books", ["books/a.xlsx", "books/b.zip", "books/c.csv.bz2"]],
  ["books/*.xlsx", ["books/a.xlsx"]],
  ["books/b.zip/in/*.csv", ["books/b.zip"]],
  ["bo*/*.zip/a.csv", ["books/b.zip"]],
  ["unpacked", ["unpacked/a.csv", "unpacked/b.csv.bz2"], /beside other data: \S*a.csv.bz2, \S*archive.zip/],
  ["orc", ["orc/a.orc", "orc/schema.json"]],
  ["hf", [`hf/${ARROW}`]],
  ["hf/*", [`hf/${ARROW}`]],
  ["hf/state.json", ["hf/state.json"]],
  ["one-split", [`one-split/train/${ARROW}`]],
  ["splits/train", [`splits/train/${ARROW}`]],
  ["splits/*", [`splits/test/${ARROW}`, `splits/train/${ARROW}`], /several splits: .* read together/],
];

export const REFUSED: [string, RegExp][] = [
  ["splits", /DatasetDict with several splits: \S*test, \S*train\. Give one as the data/],
  ["sp/{../2,y=1}/*", /leaves its folder|outside the data root|has . or .. as a part/],
  ["sp/*/0/*/part-0", /No (file|object) matches/],
  ["archive (1)/aa.csv", /Did you mean "\S*archive \(1\)\/a.csv"|No object matches/],
];
