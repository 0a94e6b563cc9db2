# DEFAULT is a profile in ~/.databrickscfg. Put in your own cluster's id, and a node type of your cloud.
targets:
  dev:
    type: databricks
    profile: DEFAULT
    cluster: 0123-456789-abcdefgh
  nightly:
    type: databricks
    profile: DEFAULT
    jobCluster: { spark_version: 15.4.x-scala2.12, node_type_id: m5d.large, num_workers: 1 }
  quick:
    type: databricks
    profile: DEFAULT
    serverless: true
