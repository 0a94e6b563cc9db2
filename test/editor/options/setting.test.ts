import { expect, test } from "vitest";
import { inEffect, requestOf, type Setting } from "../../../src/editor/options/setting";

const set = (name: string, value: string, more?: Partial<Setting>): Setting => ({
  name,
  value,
  action: "store",
  secret: false,
  ...more,
});

test("a value for every target gives way to the profile's and the target's own", () => {
  const own = set("--rate", "2", { target: "sandbox" });
  const stored = [set("--ip", "a"), set("--rate", "1"), own, set("--mode", "dry"), set("--site", "north")];
  const config = { profiles: { smoke: { options: { "--ip": "b", "--rate": 3 }, args: ["--mode=wet"] } } };
  expect(inEffect(stored, config, "sandbox", "smoke")).toEqual([set("--site", "north"), own]);
  expect(inEffect(stored, config, "local")).toEqual(stored.filter((setting) => setting !== own));
});

test("a secret stays one when a target or a single run gives the value", () => {
  const stored = [set("--ip", "a"), set("--token", "t", { secret: true, target: "gpu" })];
  expect(requestOf(stored, [set("--password", "p", { secret: true }), set("--ip", "b")])).toEqual({
    stored: { "--ip": "a" },
    secrets: { "--token": "t", "--password": "p" },
    options: { "--token": "t", "--password": "p", "--ip": "b" },
  });
});
