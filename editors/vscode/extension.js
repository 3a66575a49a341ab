// Starts `irv lsp` for .irv files.

const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const settings = workspace.getConfiguration("irv");
  const server = { command: settings.get("path"), args: ["lsp", "--timeout", String(settings.get("timeout"))] };
  client = new LanguageClient("irv", "irv", server, { documentSelector: [{ language: "irv" }] });
  return client.start();
};

exports.deactivate = () => client?.stop();
