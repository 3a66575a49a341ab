// A stand-in for the `vscode` module, which only the editor itself provides: as much as the client library calls.
// It records the providers that are registered, and the diagnostics that are shown.

const { EventEmitter: Emitter } = require("node:events");
const { fileURLToPath, pathToFileURL } = require("node:url");

const events = new Emitter().setMaxListeners(0);
const providers = {};
const settings = { path: process.env.IRV ?? "irv", timeout: 600 };

class Disposable {
  constructor(dispose = () => {}) {
    this.dispose = dispose;
  }
}

const event = (name, emitter = events) => (listener, self) => {
  const bound = listener.bind(self);
  emitter.on(name, bound);
  return new Disposable(() => emitter.off(name, bound));
};

class EventEmitter extends Disposable {
  emitter = new Emitter();
  event = event("fired", this.emitter);
  fire = (value) => this.emitter.emit("fired", value);
}

class CancellationTokenSource extends Disposable {
  token = { isCancellationRequested: false, onCancellationRequested: () => new Disposable() };
  cancel = () => (this.token.isCancellationRequested = true);
}

class Uri {
  static parse = (text) => Object.assign(new Uri(), { text, scheme: "file", fsPath: fileURLToPath(text) });
  static file = (path) => Uri.parse(pathToFileURL(path).href);
  toString = () => this.text;
}

class Position {
  constructor(line, character) {
    Object.assign(this, { line, character });
  }
}

class Range {
  constructor(startLine, startCharacter, endLine, endCharacter) {
    this.start = new Position(startLine, startCharacter);
    this.end = new Position(endLine, endCharacter);
  }
}

// A class whose constructor keeps its arguments under these names.
const plain = (...names) =>
  class {
    constructor(...values) {
      names.forEach((name, at) => (this[name] = values[at]));
    }
  };

// The object, with every `onSomething` event and every `registerSomething` function.
const namespace = (members) =>
  new Proxy(members, {
    get(target, name) {
      if (name in target) return target[name];
      if (name.startsWith("on")) return event(name);
      if (!name.startsWith("register")) return undefined;
      return (_selector, provider) => {
        Object.assign(providers, provider);
        return new Disposable();
      };
    },
  });

const complain = async (message) => events.emit("error", new Error(message));
const ignore = () => {};

const vscode = {
  version: "1.82.0",
  env: { appName: "test", language: "en" },
  Disposable,
  EventEmitter,
  Uri,
  Position,
  Range,
  CancellationError: Error,
  CancellationTokenSource,
  Diagnostic: plain("range", "message", "severity"),
  DiagnosticRelatedInformation: plain("location", "message"),
  DiagnosticSeverity: { Error: 0, Warning: 1, Information: 2, Hint: 3 },
  DocumentSymbol: plain("name", "detail", "kind", "range", "selectionRange"),
  CompletionItem: plain("label"),
  Hover: plain("contents", "range"),
  Location: plain("uri", "range"),
  MarkdownString: plain("value"),
  TextEdit: plain("range", "newText"),
  WorkspaceEdit: class extends Map {},
  window: namespace({
    createOutputChannel: () => ({ append: ignore, appendLine: ignore, show: ignore, dispose: ignore }),
    showErrorMessage: complain,
    tabGroups: namespace({ all: [] }),
  }),
  languages: namespace({
    match: () => 10,
    createDiagnosticCollection: () => ({ set: (uri, all) => events.emit("diagnostics", all), dispose: ignore }),
  }),
  workspace: namespace({
    textDocuments: [],
    notebookDocuments: [],
    getConfiguration: () => ({ get: (key, otherwise) => settings[key] ?? otherwise }),
    createFileSystemWatcher: () => namespace(new Disposable()),
  }),
};

// The library extends classes that it never makes for this server.
const withClasses = new Proxy(vscode, { get: (target, name) => target[name] ?? plain() });

module.exports = { vscode: withClasses, events, providers };
