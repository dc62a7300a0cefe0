/* Programs include this header by habit. Its functions, which read and write test files, are not provided. */
