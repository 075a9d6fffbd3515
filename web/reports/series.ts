/** The amounts of a report, in the order in which they are displayed. */
export const REPORT_SERIES = [
  { name: 'revenue', label: 'Revenue', color: 'var(--orders)', resource: 'orders' },
  { name: 'abandonedAmount', label: 'Abandoned value', color: 'var(--checkouts)', resource: 'checkouts' },
  { name: 'recoveredRevenue', label: 'Recovered revenue', color: 'var(--customers)', resource: 'checkouts' },
] as const;
