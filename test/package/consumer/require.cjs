require('./sandbox.cjs')(require('stratafs'), require('stratafs/zip'), require('stratafs/sandbox'));
