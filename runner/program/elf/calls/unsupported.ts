/**
 * The rest of Zircon's calls in 2026, by prefix. The vDSO must export them before anything asks, since a library that
 * is opened later may import one.
 */
const BY_PREFIX = {
  bti: "create pin release_quarantine",
  clock: "create get_details_mapped read_mapped update",
  counter: "add create read write",
  cprng: "add_entropy",
  debug: "read send_command write",
  debuglog: "read",
  guest: "create set_trap",
  interrupt: "ack bind create destroy trigger wait",
  iob: "allocate_id create create_shared_region",
  iommu: "create",
  ioports: "release request",
  job: "set_critical set_policy",
  ktrace: "control read",
  membarrier: "sync_process_data sync_process_insn",
  msi: "allocate create",
  object: "get_child set_profile",
  pager: "create create_vmo detach_vmo op_range query_dirty_ranges query_vmo_stats supply_pages",
  pmt: "unpin",
  process: "create_shared start",
  profile: "create",
  resource: "create",
  restricted: "bind_state enter kick unbind_state",
  sampler: "create read start stop",
  smc: "call",
  stream: "create readv readv_at seek writev writev_at",
  system:
    "get_event get_performance_info mexec mexec_payload_get powerctl set_performance_info suspend_enter watch_memory_stall",
  thread: "raise_exception set_rseq",
  vcpu: "create enter interrupt kick read_state write_state",
  vmar: "map_clock map_iob",
  vmo: "create_contiguous create_physical set_cache_policy transfer_data",
};

export const UNSUPPORTED_CALLS: readonly string[] = Object.entries(BY_PREFIX).flatMap(([prefix, names]) =>
  names.split(" ").map((name) => `${prefix}_${name}`),
);
