"""One JVM for a cluster, started at first use, and the session through which an interpreter reaches it."""

import json
import os
import socket
import sys
import threading
import traceback

import pyspark
from py4j.java_gateway import GatewayParameters, JavaGateway, java_import
from pyspark import SparkConf, SparkContext
from pyspark.sql import SparkSession

QUICK_JVM = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:-UsePerfData -XX:-BytecodeVerificationRemote"
JAVA_PACKAGES = "SparkConf api.java.* api.python.* ml.python.* resource.* sql.* sql.api.python.* sql.hive.*"


def listen(config):
    listener = socket.create_server(("127.0.0.1", 0))
    config["sparkPort"] = listener.getsockname()[1]
    return listener


def launch(config):
    # Workers write into Spark's home, so each cluster has its own.
    home = f"{config['folder']}/spark"
    os.makedirs(f"{home}/tmp")
    for name in ("bin", "jars"):
        os.symlink(f"{pyspark.__path__[0]}/{name}", f"{home}/{name}")
    os.chdir(home)
    os.environ.update(SPARK_HOME=home, SPARK_SCALA_VERSION="2.12", SPARK_LOCAL_IP="127.0.0.1")
    os.environ.update(SPARK_LOCAL_HOSTNAME="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    os.environ.update(STANDIN_MACHINE=config["folder"], STANDIN_NAMESPACE=str(config["namespace"]))
    java = f"-XX:+UnlockDiagnosticVMOptions {QUICK_JVM} -Djava.io.tmpdir={home}/tmp"
    settings = {
        "master": "local-cluster[1,1,512]",
        "driver.host": "127.0.0.1",
        "driver.bindAddress": "127.0.0.1",
        "driver.memory": "768m",
        "driver.extraJavaOptions": java,
        "executor.memory": "512m",
        "executor.extraJavaOptions": java,
        "python.daemon.module": "standin_executor",
        "ui.enabled": "false",
        "ui.showConsoleProgress": "false",
        "default.parallelism": "1",
        "sql.shuffle.partitions": "1",
        "sql.codegen.wholeStage": "false",
    }
    conf = SparkConf().setAll([(f"spark.{name}", value) for name, value in settings.items()])
    context = SparkContext(appName="Databricks Shell", conf=conf)
    # With no master, a context that was stopped is not quietly replaced.
    context._jvm.System.clearProperty("spark.master")
    SparkSession(context)
    gateway = context._gateway.gateway_parameters
    return {"port": gateway.port, "secret": gateway.auth_token}


def hold(listener, config):
    """Tells whoever connects where the JVM's gateway is."""
    answer = None
    while True:
        with listener.accept()[0] as caller:
            try:
                answer = answer or launch(config)
            except Exception:
                answer = {"error": f"The stand-in could not start Spark. Is Java installed?\n{traceback.format_exc()}"}
            caller.sendall(json.dumps(answer).encode())


class OnFirstUse:
    """An attribute that exists only once the interpreter is attached to the JVM."""

    def __init__(self, name, attach):
        self.name, self.attach = name, attach

    def __get__(self, instance, owner):
        self.attach()
        return getattr(owner if instance is None else instance, self.name)


def live_session(config):
    """A real SparkSession, which is also the active one, though no JVM need be running yet."""
    session = SparkSession.__new__(SparkSession)
    lazy = {SparkContext: ("_gateway", "_jvm", "_active_spark_context"), SparkSession: ("_sc", "_jsc", "_jvm")}
    lazy[SparkSession] += ("_jsparkSession",)
    python, lock = sys.executable, threading.Lock()

    def attach():
        with lock:
            if "_jsparkSession" in vars(session):
                return
            with socket.create_connection(("127.0.0.1", config["sparkPort"])) as holder:
                answer = json.load(holder.makefile())
            if "error" in answer:
                raise RuntimeError(answer["error"])
            for owner, names in lazy.items():
                for name in names:
                    setattr(owner, name, None)
            parameters = GatewayParameters(port=answer["port"], auth_token=answer["secret"], auto_convert=True)
            gateway = JavaGateway(gateway_parameters=parameters)
            jvm = gateway.jvm
            for name in JAVA_PACKAGES.split():
                java_import(jvm, f"org.apache.spark.{name}")
            java_import(jvm, "scala.Tuple2")
            shared = jvm.SparkSession.getDefaultSession().get()
            java_context = jvm.JavaSparkContext(shared.sparkContext())
            context = SparkContext(gateway=gateway, jsc=java_context, conf=SparkConf(_jconf=java_context.getConf()))
            # What %pip installs reaches the executors.
            context.pythonExec = python
            SparkSession.__init__(session, context, shared.newSession())
            jvm.SparkSession.setActiveSession(session._jsparkSession)

    for owner, names in lazy.items():
        for name in names:
            setattr(owner, name, OnFirstUse(name, attach))
    SparkSession._instantiatedSession = SparkSession._activeSession = session
    if config["connect"]:
        limit_to_connect()
    return session


def limit_to_connect():
    """Standard and serverless compute have no SparkContext, and take files as artifacts."""

    def spark_context(session):
        if sys._getframe(1).f_globals.get("__name__", "").startswith("pyspark."):
            return session._sc
        raise AttributeError("[JVM_ATTRIBUTE_NOT_SUPPORTED] Attribute `sparkContext` is not supported in Spark Connect")

    def add_artifacts(session, *paths, pyfile=False, archive=False, file=False):
        add = session._sc.addPyFile if pyfile else session._sc.addArchive if archive else session._sc.addFile
        for path in paths:
            add(path)

    SparkSession.sparkContext = property(spark_context)
    SparkSession.addArtifact = SparkSession.addArtifacts = add_artifacts
