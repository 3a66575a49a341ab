// The extension, with the real client library and the real server. `IRV` names the binary.

const assert = require("node:assert/strict");
const { once } = require("node:events");
const { mkdtempSync, realpathSync, rmSync, writeFileSync } = require("node:fs");
const Module = require("node:module");
const { tmpdir } = require("node:os");
const { join } = require("node:path");
const { test } = require("node:test");
const { vscode, events, providers } = require("./vscode");

const load = Module._load;
Module._load = (name, ...rest) => (name === "vscode" ? vscode : load(name, ...rest));
const extension = require("../extension");

const TEXT = `import "lib.irv";
system S { var x: Bit=0; process p { x := 1 }
invariant x <= 0; }
`;

async function nextDiagnostic() {
  for (;;) {
    const [all] = await once(events, "diagnostics");
    if (all.length > 0) return all[0];
  }
}

test("a session from activation to deactivation", async (t) => {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "irv [é] ")));
  t.after(() => rmSync(folder, { recursive: true }));
  t.after(() => extension.deactivate());
  const library = join(folder, "lib.irv");
  writeFileSync(library, "type Bit = 0..1;");
  const document = { uri: vscode.Uri.file(join(folder, "a.irv")), languageId: "irv", version: 1, getText: () => TEXT };
  const { token } = new vscode.CancellationTokenSource();
  const x = new vscode.Position(2, 10);
  const bit = new vscode.Position(1, 19);

  await extension.activate({ subscriptions: [] });
  events.emit("onDidOpenTextDocument", document);
  const refuted = await nextDiagnostic();
  assert.match(refuted.message, /`S` is refuted/);
  assert.equal(refuted.severity, vscode.DiagnosticSeverity.Error);

  assert.match((await providers.provideHover(document, x, token)).contents.value, /var x: 0\.\.1/);
  assert.equal((await providers.provideDefinition(document, bit, token)).uri.fsPath, library);
  assert.equal((await providers.provideReferences(document, x, { includeDeclaration: true }, token)).length, 3);
  assert.equal((await providers.provideCompletionItems(document, x, token, {}))[0].label, "x");
  const [system] = await providers.provideDocumentSymbols(document, token);
  assert.deepEqual(system.children.map((symbol) => symbol.name), ["x", "p"]);

  assert.deepEqual(await providers.prepareRename(document, x, token), new vscode.Range(2, 10, 2, 11));
  assert.equal((await providers.provideRenameEdits(document, bit, "Flag", token)).size, 2);
  await assert.rejects(providers.provideRenameEdits(document, x, "while", token), /reserved word/);
  const edits = await providers.provideDocumentFormattingEdits(document, { tabSize: 2, insertSpaces: true }, token);
  assert.deepEqual(edits.map((edit) => edit.newText), [" ", " ", "\n  "]);

  writeFileSync(library, "");
  events.emit("onDidChange", vscode.Uri.file(library));
  assert.match((await nextDiagnostic()).message, /unknown type `Bit`/);
});
