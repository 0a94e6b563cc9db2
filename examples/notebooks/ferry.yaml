# DEFAULT is a profile in ~/.databrickscfg. Put in your own cluster's id.
targets:
  dev:
    type: databricks
    profile: DEFAULT
    cluster: 0123-456789-abcdefgh
  quick:
    type: databricks
    profile: DEFAULT
    serverless: true
