import { afterAll, expect } from "vitest";
import { trials } from "./trials";

// One of each kind, at moments that do not depend on speed. `npm run check:faults` runs many more.
const hits = trials([128, 197, 14, 55], 1);

afterAll(() => {
  expect(hits.filter((ofTrial) => ofTrial.length === 0)).toEqual([]);
});
