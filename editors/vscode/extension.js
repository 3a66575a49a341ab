// Starts `irv lsp` for .irv files.

const { workspace } = require("vscode");
const { LanguageClient, TransportKind } = require("vscode-languageclient/node");

let client;

exports.activate = (context) => {
  const settings = workspace.getConfiguration("irv");
  const server = {
    command: settings.get("path"),
    args: ["lsp", "--timeout", String(settings.get("timeout"))],
    transport: TransportKind.stdio,
  };
  // An imported file may change while it is not open.
  const fileEvents = workspace.createFileSystemWatcher("**/*.irv");
  context.subscriptions.push(fileEvents);
  client = new LanguageClient("irv", "irv", server, {
    documentSelector: [
      { language: "irv", scheme: "file" },
      { language: "irv", scheme: "untitled" },
    ],
    synchronize: { fileEvents },
  });
  return client.start();
};

exports.deactivate = () => client?.stop();
