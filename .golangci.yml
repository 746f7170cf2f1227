version: "2"
linters:
  default: standard
  enable: [errorlint, misspell, nilerr, unconvert, usestdlibvars, wastedassign, copyloopvar]
  settings:
    errcheck:
      # Closing what was only read, and removing what is temporary, lose nothing.
      exclude-functions: ["(*os.File).Close", "os.RemoveAll", "fmt.Fprintf", "fmt.Fprintln"]
formatters:
  enable: [gofmt]
