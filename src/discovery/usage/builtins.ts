import type { Fixture } from "../../protocol/events";

const known: [name: string, scope: string, doc: string][] = [
  ["cache", "function", "Values that last from one test run to the next."],
  ["capfd", "function", "What is written to file descriptors 1 and 2, as text."],
  ["capfdbinary", "function", "What is written to file descriptors 1 and 2, as bytes."],
  ["caplog", "function", "The log records of the test."],
  ["capsys", "function", "What is written to sys.stdout and sys.stderr, as text."],
  ["capsysbinary", "function", "What is written to sys.stdout and sys.stderr, as bytes."],
  ["capteesys", "function", "As capsys, and passes the output on."],
  ["doctest_namespace", "session", "Names that doctests can use."],
  ["monkeypatch", "function", "Changes attributes, items and variables until the test ends."],
  ["pytestconfig", "session", "The run's configuration."],
  ["record_property", "function", "Adds a property to the test's report."],
  ["record_testsuite_property", "session", "Adds a property to the JUnit test suite."],
  ["record_xml_attribute", "function", "Adds an attribute to the test's JUnit element."],
  ["recwarn", "function", "The warnings that the test raises."],
  ["request", "dynamic", "The test or fixture that is asking."],
  ["subtests", "function", "Reports parts of a test separately."],
  ["tmp_path", "function", "A new folder for the test, as a pathlib.Path."],
  ["tmp_path_factory", "session", "Makes temporary folders."],
  ["tmpdir", "function", "A new folder for the test, as a legacy path."],
  ["tmpdir_factory", "session", "Makes temporary folders, as legacy paths."],
];

/** pytest's own fixtures, for use until a collection has listed them. */
export const builtinFixtures: Fixture[] = known.map(([name, scope, doc]) => ({
  name,
  scope,
  doc,
  plugin: "pytest",
  autouse: false,
  needs: [],
}));

/** Fixtures that a target may have though this machine lacks them: Ferry's on Databricks, and popular plugins'. */
export const likelyElsewhere =
  /^(spark|dbutils|(\w+_)?mocker|benchmark|event_loop|worker_id|testrun_uid|(requests|httpx)_mock|anyio_backend|freezer|faker)$/;
