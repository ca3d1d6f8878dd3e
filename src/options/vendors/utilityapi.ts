export const utilityapiOptions = {};
