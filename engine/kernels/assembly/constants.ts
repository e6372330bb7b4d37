// Numbers as types. A function that takes one is compiled anew for each, so its loops have no tests of it in them. Inlining
// does not do that: the optimiser merges the copies again.

export class Zero {}
export class One extends Zero {
  first: u8 = 0;
}
export class Two extends One {
  second: u8 = 0;
}
export class Three extends Two {
  third: u8 = 0;
}
export class Four extends Three {
  fourth: u8 = 0;
}
export class Five extends Four {
  fifth: u8 = 0;
}
export class Six extends Five {
  sixth: u8 = 0;
}
export class Seven extends Six {
  seventh: u8 = 0;
}
export class Eight extends Seven {
  eighth: u8 = 0;
}

// The bytes of its fields.
export function numberOf<Constant>(): u32 {
  return <u32>offsetof<Constant>();
}
