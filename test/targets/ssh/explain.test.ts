import { expect, test } from "vitest";
import { checkHost } from "../../../src/targets/ssh/explain";

test.each(["$(marker)", "`marker`", "a;marker", "a\nmarker", "a b", "$HOME", "-marker", "a@-marker", "'a'@b"])(
  "the host %j never reaches ssh",
  (host) => {
    expect(() => checkHost(host)).toThrow("as a host");
  },
);

test.each(["gpu-01", "a@b.example@c", "LAB\\ann@b", "box$@b", "ssh://a@[::1]:22", "fe80::1%eth0", "büro"])(
  "the host %j is taken",
  (host) => {
    expect(() => checkHost(host)).not.toThrow();
  },
);
