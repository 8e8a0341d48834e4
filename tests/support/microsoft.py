"""Microsoft's T-SQL parser and binder, hosted in a process of their own.

The libraries come from the mssql-cli wheel and run on the .NET runtime in dotnetcore2. They can
abort their process, so tests talk to `python -m tests.support.microsoft`, a JSON line each way.
"""

import importlib.util
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

PACKAGES = ("pythonnet", "dotnetcore2", "mssqlcli")
# The offline binder knows no system object.
CATALOG = """
CREATE TABLE sys.columns (
  object_id INT, column_id INT, name NVARCHAR(128), system_type_id TINYINT, max_length SMALLINT,
  scale TINYINT
);
GO
CREATE PROCEDURE sp_getapplock @Resource NVARCHAR(255), @LockMode VARCHAR(32) AS RETURN 0;
GO"""


class Checker:
    def __init__(self):
        self.process = subprocess.Popen(
            [sys.executable, "-m", __name__],
            cwd=Path(__file__).parents[2],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def faults(self, script, setup="", schemas=()):
        """What SQL Server 2016's grammar and the binder object to. `setup` creates the sources."""
        self.process.stdin.write(json.dumps([script, setup, list(schemas)]) + "\n")
        self.process.stdin.flush()
        answer = self.process.stdout.readline()
        assert answer, "Microsoft's checker stopped"
        return json.loads(answer)

    def faults_of_second_run(self, script, setup, schemas):
        """For a script that reads its own outputs.

        A server binds a branch when it gets there, and this binder binds them all. So it misses
        the outputs in a first run, and objects to their creation in a second.
        """
        first_run = f"{script}GO\n"
        alone = self.faults(script, setup, schemas)
        again = [
            fault
            for fault in self.faults(first_run + script, setup, schemas)
            if int(re.match(r"line (\d+)", fault)[1]) > first_run.count("\n")
        ]
        return [f for f in alone if not re.search("Invalid (object|column) name", f)] + [
            f for f in again if "There is already an object named" not in f
        ]

    def close(self):
        self.process.stdin.close()
        self.process.stdout.close()
        self.process.wait()


def is_installed():
    return all(importlib.util.find_spec(name) for name in PACKAGES)


def _folder(package):
    return Path(importlib.util.find_spec(package).submodule_search_locations[0])


def _start_dotnet():
    import pythonnet

    os.environ["DOTNET_SYSTEM_GLOBALIZATION_INVARIANT"] = "1"
    os.environ["COMPlus_EnableDiagnostics"] = "0"  # noqa: SIM112
    framework = {"name": "Microsoft.NETCore.App", "version": "3.1.0"}
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "runtime.json")
        config.write_text(json.dumps({"runtimeOptions": {"framework": framework}}))
        root = _folder("dotnetcore2") / "bin"
        pythonnet.load("coreclr", runtime_config=str(config), dotnet_root=str(root))
    importlib.import_module("clr")
    assembly = importlib.import_module("System.Reflection").Assembly
    libraries = _folder("mssqlcli") / "mssqltoolsservice" / "bin"
    assembly.LoadFrom(str(libraries / "Microsoft.SqlServer.SqlParser.dll"))
    assembly.LoadFrom(str(libraries / "Microsoft.SqlServer.TransactSql.ScriptDom.dll"))


def _serve():
    _start_dotnet()
    from Microsoft.SqlServer.Management.SqlParser import Binder, Metadata, MetadataProvider, Parser
    from Microsoft.SqlServer.TransactSql.ScriptDom import TSql130Parser
    from System.Collections.Generic import List
    from System.IO import StringReader

    class Catalog(MetadataProvider.MetadataProviderBase):
        __namespace__ = "SqlgenTests"

        def get_Server(self):
            return self.server

        def get_BeforeBindHandler(self):
            return None

        def get_AfterBindHandler(self):
            return None

    def catalog_with(schemas):
        factory, collation = MetadataProvider.MetadataFactory(), Metadata.CollationInfo.Default
        catalog = Catalog()
        catalog.server = factory.Server.Create("server", collation)
        for name in ("master", "tempdb", "warehouse"):
            database = factory.Database.Create(catalog.server, name, collation)
            owner = factory.User.CreateNoLoginUser(database, "dbo")
            database.Users.Add(owner)
            database.Owner, database.DefaultSchemaName = owner, "dbo"
            for schema_name in {"dbo", "sys", *schemas}:
                schema = factory.Schema.Create(database, schema_name)
                schema.Owner = owner
                database.Schemas.Add(schema)
            catalog.server.Databases.Add(database)
        return catalog

    def faults(script, setup, schemas):
        _, errors = TSql130Parser(True).Parse(StringReader(script), None)
        if errors.Count:
            return [f"line {error.Line}: {error.Message}" for error in errors]
        head = f"{CATALOG}\n{setup}\nGO\n"
        parsed = Parser.Parser.Parse(head + script, Parser.ParseOptions("GO", True))
        batches = List[Parser.ParseResult]()
        batches.Add(parsed)
        binder = Binder.BinderProvider.CreateBinder(catalog_with(schemas))
        binder.Bind(batches, "warehouse", Binder.BindMode.Batch)
        skipped = head.count("\n")
        return [f"line {e.Start.LineNumber - skipped}: {e.Message}" for e in parsed.Errors]

    for request in sys.stdin:
        print(json.dumps(faults(*json.loads(request))), flush=True)


if __name__ == "__main__":
    _serve()
