import { expect, test } from "vitest";
import { configSchema } from "../../../src/project/configSchema";
import { sbatchArgs } from "../../../src/targets/slurm/request";

const parse = (keepAlive: unknown) => configSchema.safeParse({ targets: { a: { type: "slurm", keepAlive } } });

test("keepAlive is seconds, or has a unit", () => {
  const parsed = [90, "90s", "15m", "15 min", "2h"].map((typed) => parse(typed).data?.targets?.a);
  expect(parsed).toMatchObject([90, 90, 900, 900, 7200].map((keepAlive) => ({ keepAlive })));
  expect(parse("0:15:00").error?.issues[0]?.message).toContain("15m");
});

test("settings become sbatch's arguments, with the extra ones last", () => {
  const args = sbatchArgs({ type: "slurm", gpus: "a100:2", memory: "8 G", args: ["-q short", "--comment=a b"] });
  expect(args).toEqual(["--mem=8G", "--gres=gpu:a100:2", "-q", "short", "--comment=a b"]);
  expect(sbatchArgs({ type: "slurm", gpus: "0" })).toEqual([]);
});

test("arguments that would take the job out of Ferry's hands are refused", () => {
  const pass = (word: string) => () => sbatchArgs({ type: "slurm", args: [word] });
  expect(pass("--array=0-3")).toThrow(/--array.*"shards"/);
  expect(pass("--wrap true")).toThrow("cannot pass --wrap");
  expect(pass("--wait-all-nodes=1")).not.toThrow();
});
