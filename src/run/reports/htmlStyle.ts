export const htmlStyle = `
:root { color-scheme: light dark; --page: #fff; --panel: #f5f6f8; --rule: #dcdfe4; --text: #1d2229; --dim: #626b77;
  --link: #0b5fc4; --run: #1f8a4c; --missed: #cf2f3a; --partial: #9a6700; --keyword: #8340c9; --string: #0a5c8f; }
@media (prefers-color-scheme: dark) {
  :root { --page: #14171c; --panel: #1c2027; --rule: #313741; --text: #e1e5ea; --dim: #939daa;
    --link: #6cb0ff; --run: #46b974; --missed: #f66d75; --partial: #dfae3d; --keyword: #c9a0fa; --string: #94cdf5; }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--text); font: 14px/1.5 system-ui, sans-serif; }
a { color: var(--link); text-decoration: none; }
a:hover { text-decoration: underline; }
header { position: sticky; top: 0; background: var(--panel); border-bottom: 1px solid var(--rule); }
header > div, main { max-width: 1100px; margin: auto; padding: 16px 24px; }
header > div { display: flex; align-items: center; justify-content: space-between; gap: 24px; }
h1 { margin: 0; font-size: 18px; overflow-wrap: anywhere; }
header p { margin: 2px 0 0; color: var(--dim); }
header strong { font-size: 30px; white-space: nowrap; }
.bar { display: inline-block; width: 110px; height: 7px; margin-right: 10px; border-radius: 4px; overflow: hidden;
  vertical-align: middle; background: color-mix(in srgb, var(--missed) 40%, var(--page)); }
.bar i { display: block; height: 100%; background: var(--run); }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
.files :is(th, td) { padding: 7px 12px; border-bottom: 1px solid var(--rule); text-align: right; white-space: nowrap; }
.files :is(th, td):first-child { width: 60%; text-align: left; white-space: normal; overflow-wrap: anywhere; }
.files th { color: var(--dim); font-weight: 500; }
.files tbody tr:hover { background: var(--panel); }
.files b { display: inline-block; width: 3em; font-weight: 600; }
.source { font: 13px/1.55 ui-monospace, Menlo, Consolas, monospace; tab-size: 4; }
.source tr { scroll-margin-top: 140px; }
.source th { width: 1%; padding: 0 10px; border-right: 3px solid var(--mark, transparent); font-weight: 400;
  text-align: right; vertical-align: top; }
.source th a { color: var(--dim); }
.source td { padding: 0 12px; white-space: pre-wrap; overflow-wrap: anywhere; }
.source tr:target { outline: 1px solid var(--link); }
.source .cell td { padding: 14px 10px 2px; border-bottom: 1px solid var(--rule); color: var(--dim); font-family: system-ui, sans-serif; }
.run { --mark: var(--run); }
.missed { --mark: var(--missed); }
.partial { --mark: var(--partial); }
tr.missed, tr.partial { background: color-mix(in srgb, var(--mark) 14%, transparent); }
small { float: right; color: var(--mark); font: 12px/20px system-ui, sans-serif; user-select: none; }
.keyword { color: var(--keyword); }
.string { color: var(--string); }
.comment { color: var(--dim); }
`;
