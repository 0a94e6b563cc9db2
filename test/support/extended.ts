/** Options for a slow test whose feature a quicker one also reaches. `npm run test:all` runs it; `npm test` does not. */
export const extended = { tags: ["extended"] };
