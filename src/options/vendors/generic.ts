export const genericOptions = {};
