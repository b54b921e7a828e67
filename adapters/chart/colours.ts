export const COLOURS = {
  background: '#ffffff',
  title: '#1f2328',
  label: '#59636e',
  grid: '#d8dee4',
  // Light against dark, for those who cannot tell green from red or blue from orange.
  up: '#4ac26b',
  down: '#a40e1b',
  requests: '#8cbcf5',
  median: '#0550ae',
  slow: '#f0923f',
};
